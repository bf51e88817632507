// A step whose tensors move to aligned matrices and back: which elements go where.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "placement/layout.hpp"
#include "placement/move.hpp"
#include "plan/expression.hpp"

namespace symtensor::detail {

/// A tensor lies on the ranks in equal shares, and the products need its aligned form in a Layout.
/// This lists the moves from the one to the other, and back for the result, for one wave.
class Redistribution {
 public:
  /// For a step with one operand, of type `given`. The terms are packed, here and below.
  Redistribution(const Term& a, const Term& c, DType given, DType dtype, int ranks);
  /// For some of the products of a step with two. `dtypes` are by TermId. `padded` asks for a
  /// PaddedLayout, of all the products, in place of a SectorLayout.
  Redistribution(std::shared_ptr<const Alignment> alignment, std::vector<int> products,
                 const std::array<DType, 3>& dtypes, int ranks, bool padded);

  int ranks() const { return ranks_; }
  DType dtype() const { return dtype_; }
  /// Null for a step with one operand.
  const Layout* layout() const { return layout_.get(); }
  /// Whether an element of the result may get several terms, and whether each gets just one.
  bool sums() const { return sums_; }
  bool covers_result() const { return covers_result_; }

  /// The terms that travel. A and B go to their aligned forms, and C comes from its own, or from
  /// the only operand.
  std::span<const TermId> terms() const;
  DType message_type(TermId term) const { return message_types_[term]; }
  void for_each_move(TermId term, MoveVisitor visit) const;

  int64_t bytes() const;

 private:
  void for_each_unary_move(MoveVisitor visit) const;

  int ranks_;
  DType dtype_;
  std::array<DType, 3> message_types_ = {};
  /// One of the two, for one operand or for two.
  std::optional<IndexSpace> space_;
  std::shared_ptr<const Alignment> alignment_;
  std::vector<int> products_;
  std::unique_ptr<const Layout> layout_;
  bool sums_ = false;
  bool covers_result_ = false;
};

}  // namespace symtensor::detail
