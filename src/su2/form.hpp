// A tensor as one matrix for each coupled charge: its first legs are the rows, and the others the
// columns. The matrices are the blocks of an ordinary tensor of two legs, which the Abelian engine
// multiplies and decomposes. A *block* here is the part of one that belongs to a tree.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "su2/coupling.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// Which side of the matrices is contiguous.
enum class Contiguous : std::uint8_t { columns, rows };

class CoupledForm {
 public:
  struct Block {
    int64_t offset;
    /// The step along the side that is not contiguous.
    int64_t leading;
  };
  /// A leg steps by `unit` within a block, times `leading` if it is on that side.
  struct Stride {
    int64_t unit;
    bool is_leading;

    int64_t in(const Block& block) const { return is_leading ? unit * block.leading : unit; }
  };
  /// A tuple of the rows and one of the columns.
  struct Tuples {
    int row, column;
  };

  /// `columns` couples the opposites of the last legs, from the very last one inwards. So the
  /// columns of one tensor are the rows of another that they are summed with.
  CoupledForm(Group group, const Charge& total, CouplingPtr rows, CouplingPtr columns,
              Contiguous contiguous = Contiguous::columns);

  const Group& group() const { return group_; }
  const Charge& total() const { return total_; }
  const std::vector<Leg>& legs() const { return legs_; }
  int order() const { return count(legs_); }
  const CouplingPtr& rows() const { return rows_; }
  const CouplingPtr& columns() const { return columns_; }
  int row_legs() const { return count(rows_->legs()); }
  Contiguous contiguous() const { return contiguous_; }
  /// Of the matrices. Its first leg is the side that is not contiguous.
  const StructurePtr& structure() const { return structure_; }
  /// The legs, from the slowest to the fastest in memory.
  const std::vector<int>& nesting() const { return nesting_; }

  /// That of the columns which meet these rows, or -1.
  int column_flow(int row_flow) const;
  /// Visits those that have a tree.
  void for_each_tuple(FunctionRef<void(Tuples)> visit) const;
  int sector(Tuples tuples, int leg) const {
    return leg < row_legs() ? rows_->sector(tuples.row, leg)
                            : columns_->sector(tuples.column, order() - 1 - leg);
  }
  std::vector<int> sectors(Tuples tuples) const;
  Tuples tuples_of(std::span<const int> sectors) const;
  int spin(int leg, int sector) const { return spins_[leg][sector]; }
  int64_t trees(Tuples tuples) const;
  /// Calls `visit(that of the rows, that of the columns)` for each spin that both have.
  template <class Visit>
  void for_each_channel(Tuples tuples, const Visit& visit) const {
    const auto columns = columns_->channels(tuples.column);
    for (const Coupling::Channel& row : rows_->channels(tuples.row)) {
      const int above = row.spin - columns.front().spin;
      if (above >= 0 && above % 2 == 0 && above / 2 < count(columns))
        visit(row, columns[above / 2]);
    }
  }
  const Block& matrix(int row_sector) const { return matrices_[row_sector]; }
  /// In the order of `trees_of`: by channel, then by the tree of the rows, then of the columns.
  void append_blocks(Tuples tuples, std::vector<Block>& blocks) const;
  /// For legs of these sizes.
  void find_strides(std::span<const int64_t> sizes, std::span<Stride> strides) const;

  std::uint64_t hash() const { return hash_; }
  /// Whether the group, the total and the legs are the same to the last bit.
  bool has_legs_of(const CoupledForm& other) const;
  /// Whether, for such legs, the elements lie alike too.
  bool has_layout_of(const CoupledForm& other) const {
    return row_legs() == other.row_legs() && contiguous_ == other.contiguous_ &&
           nesting_ == other.nesting_;
  }
  int64_t bytes() const;

 private:
  void read_spins();
  void require_few_trees() const;

  Group group_;
  Charge total_;
  CouplingPtr rows_, columns_;
  Contiguous contiguous_;
  std::vector<Leg> legs_;
  std::vector<std::vector<int>> spins_;
  std::vector<int> nesting_;
  StructurePtr structure_;
  /// By the sector of the rows.
  std::vector<Block> matrices_;
  std::uint64_t hash_ = 0;
};

using FormPtr = std::shared_ptr<const CoupledForm>;

/// For the legs of a tensor from `first` on, as its columns. The last is the fastest.
CouplingPtr columns_of(const Group& group, const std::vector<Leg>& legs, int first);

/// In C order, with the first `rows` legs as the rows.
FormPtr matrix_form(const Group& group, const std::vector<Leg>& legs, const Charge& total,
                    int rows);

/// That of new tensors, and of `flat`. Two sides of like size keep its tables short.
inline FormPtr standard_form(const Group& group, const std::vector<Leg>& legs,
                             const Charge& total) {
  return matrix_form(group, legs, total, (count(legs) + 1) / 2);
}

/// Throws unless they have one group with SU(2), or are all plain.
Group su2_group_of(const std::vector<Leg>& legs);

/// Leg i of the result is `legs[axes[i]]`.
std::vector<Leg> permuted_legs(const std::vector<Leg>& legs, const std::vector<int>& axes);

}  // namespace symtensor::detail
