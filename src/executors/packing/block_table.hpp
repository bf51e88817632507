// Where the blocks of one tensor lie, for a tensor of many small blocks with unequal sectors.
//
// Making scatter vectors costs the same for any block, and for a small one that is more than moving
// its elements. But many blocks have one shape, and so the same vectors up to their first offset.
// The plan keeps the vectors of each shape, and eight bytes for each block.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "plan/alignment.hpp"

namespace symtensor::detail {

/// The part of one block that lies in a submatrix.
struct Patch {
  /// Some rows, or columns: the first one's place in the submatrix, and the offset of each.
  struct Side {
    const std::int32_t* offsets;
    std::int32_t first, size;
  };
  /// Element (i, j) lies at `offset + rows.offsets[i] + columns.offsets[j]`.
  int64_t offset;
  Side rows, columns;
  bool negated;
};

class BlockTable {
 public:
  /// For the term's matrices, with the given roles as rows and as columns. Nothing if it would take
  /// more than `most_bytes`. It refers to the alignment, which must have no batch index.
  static std::optional<BlockTable> if_small(const Alignment& alignment, TermId term, Role row_role,
                                            Role column_role, int64_t most_bytes);

  /// Replaces `patches` with those of some rows and columns of a product.
  void list(int product, Range rows, Range columns, std::vector<Patch>& patches) const;

  /// Whether any patch is `negated`, by a fermionic sign.
  bool negates() const { return negates_; }
  int64_t bytes() const {
    return bytes_of(matrices_) + bytes_of(blocks_) + bytes_of(shapes_) + bytes_of(offsets_);
  }

 private:
  struct Matrix {
    /// Its blocks are listed by rows, from this one on.
    int64_t first_block;
    int first_row_tuple, first_column_tuple, column_tuples;
  };
  struct Block {
    std::int32_t offset;
    std::uint32_t shape : 31, negated : 1;
  };
  /// Where its two vectors start in `offsets_`.
  struct Shape {
    std::int32_t rows, columns;
  };

  BlockTable(const FusedIndex& rows, const FusedIndex& columns)
      : rows_(&rows), columns_(&columns) {}

  const FusedIndex* rows_;
  const FusedIndex* columns_;
  bool negates_ = false;
  std::vector<Matrix> matrices_;
  std::vector<Block> blocks_;
  std::vector<Shape> shapes_;
  std::vector<std::int32_t> offsets_;
};

}  // namespace symtensor::detail
