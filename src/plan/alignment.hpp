// Irrep alignment: a contraction of two tensors as one matrix product per sector Q.
// alignment.cpp has the paper's algorithm, line by line.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "plan/index_space.hpp"
#include "support/range.hpp"
#include "tensor/traversal.hpp"

namespace symtensor::detail {

/// The terms of an Alignment's index space: C = A B.
enum TermId : std::uint8_t { term_a, term_b, term_c };
inline constexpr std::array all_terms = {term_a, term_b, term_c};

/// Where an index occurs: in all three tensors, in A and C, in A and B, or in B and C.
enum Role : std::uint8_t { batch, rows, inner, columns };
template <class T>
using PerRole = std::array<T, 4>;

/// The indices of one role, fused: the rows, say, of all aligned matrices. Its positions run
/// through one tuple of segments after another, and within a tuple in C order.
struct FusedIndex {
  /// Slowest first.
  std::vector<int> indices;
  /// `indices.size()` segments per tuple.
  std::vector<int> segments;
  /// The first position of each tuple, and the end.
  std::vector<int64_t> starts = {0};

  /// Puts the segments of a tuple where `IndexSpace::locate` looks for them.
  void select(int tuple, PerIndex<int>& chosen) const {
    const int* from = segments.data() + std::size_t{indices.size()} * tuple;
    for (const int index : indices) chosen[index] = *from++;
  }
  int tuple_at(int64_t position) const;
  /// How many tuples a range meets.
  int tuples_in(Range range) const { return tuple_at(range.end - 1) - tuple_at(range.begin) + 1; }
};

/// For each batch position, a matrix product. No two products write the same element.
using Product = PerRole<Range>;

constexpr double flops_per_multiply_add(DType dtype) { return is_complex(dtype) ? 8 : 2; }

inline double multiply_adds(const Product& product) {
  double total = 1;
  for (const Range& range : product) total *= static_cast<double>(range.size());
  return total;
}

class BlockSigns;
class StepSign;

/// Every index of the terms occurs in at least two of them, and in none twice.
class Alignment {
 public:
  Alignment(const Term& a, const Term& b, const Term& c);
  /// Parts of another's products, of whole tuples, on tensors that are stored as `excerpts`.
  Alignment(const Alignment& whole, std::span<const Product> parts,
            const std::array<StructurePtr, 3>& excerpts);

  /// The same sum of products a b c, with this tensor as the result, and C in its place.
  Alignment onto(TermId written) const;

  const IndexSpace& space() const { return space_; }
  const FusedIndex& fused(Role role) const { return fused_[role]; }
  const std::vector<Product>& products() const { return products_; }
  const Structure& structure(TermId t) const { return *space_.term(t).structure; }
  /// The index along which a tensor's elements are closest, or -1.
  int fastest_index(TermId t) const { return fastest_[t]; }

  /// Each block of each tensor has a fermionic sign. Whether any of this one's is -1, and whether
  /// that of one is. `tuples` needs those of the batch and of the tensor's two other roles.
  bool negates(TermId t) const { return negates_[t]; }
  bool is_negative(TermId t, int product, const PerRole<int>& tuples) const {
    return negates_[t] && look_up_sign(t, product, tuples);
  }
  /// The product of the three.
  bool is_negative(int product, const PerRole<int>& tuples) const {
    return (is_negative(term_a, product, tuples) != is_negative(term_b, product, tuples)) !=
           is_negative(term_c, product, tuples);
  }
  int number_of(const Product& product) const {
    return static_cast<int>(&product - products_.data());
  }

  /// The elements of C that the products reach.
  int64_t elements_written() const;
  bool covers_result() const { return elements_written() == structure(term_c).elements(); }

  /// Calls `visit` with each choice of one tuple from each of the given roles of a product.
  void for_each_block(const Product& product, std::span<const Role> roles,
                      FunctionRef<void(const PerIndex<int>&, const PerRole<int>&)> visit) const;

  int64_t bytes() const;

 private:
  void order_by_stride(Role role, TermId first, TermId second);
  void share_out_signs(const StepSign& sign);
  bool look_up_sign(TermId t, int product, const PerRole<int>& tuples) const;

  IndexSpace space_;
  std::array<int, 3> fastest_ = {};
  PerRole<FusedIndex> fused_;
  std::vector<Product> products_;
  std::array<bool, 3> negates_ = {};
  std::shared_ptr<const BlockSigns> signs_;
};

/// The aligned form of one tensor, stored: per product and batch position one matrix in C order,
/// whose rows and columns are two roles.
class AlignedForm {
 public:
  /// For an operand, `copy()` goes from the tensor to the matrices; for the result, back.
  AlignedForm(const Alignment& alignment, TermId term, Role down, Role across);

  Role down() const { return down_; }
  Role across() const { return across_; }
  /// Where the matrices of a product start.
  int64_t offset(int product) const { return offsets_[product]; }
  int64_t elements() const { return offsets_.back(); }
  const Traversal& copy() const { return copy_; }
  int64_t bytes() const { return bytes_of(offsets_) + copy_.bytes(); }

 private:
  Role down_;
  Role across_;
  std::vector<int64_t> offsets_ = {0};
  Traversal copy_;
};

/// The multiply-adds of a contraction, found without listing its blocks.
double contraction_cost(const Term& a, const Term& b, const std::vector<int>& output);

}  // namespace symtensor::detail
