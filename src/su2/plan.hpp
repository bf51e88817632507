// An einsum with SU(2). Each step brings two tensors into matrix forms that share a side, and has
// the Abelian engine multiply those. The larger one is regrouped only if it has no such form yet.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "plan/subscripts.hpp"
#include "su2/slice_product.hpp"
#include "su2/tensor.hpp"

namespace symtensor::detail {

class RecouplingPlan {
 public:
  using Operands = std::vector<su2::Operand>;

  /// Throws if the subscripts do not fit the operands. Those that `are_constant` must keep their
  /// elements for as long as the plan is run.
  RecouplingPlan(std::string_view subscripts, const Operands& operands, Path path,
                 const std::vector<bool>& are_constant = {});

  bool serves(std::string_view subscripts, const Operands& operands, const Path& path) const;
  /// Every step has the precision of the best operand, or of `out`, which is not written to.
  su2::Tensor run(const Operands& operands, const su2::Tensor* out) const;
  Explanation explain(const Operands& operands) const;
  int64_t bytes() const;

 private:
  class Builder;

  struct Input {
    /// The operands are numbered first, and then each product. -1 - n is the identity on
    /// `traced_[n]`.
    int value;
    FormPtr form;
    /// What takes the value to that form, if it has another: products with constants, or else a
    /// regrouping.
    std::vector<std::shared_ptr<const SliceProduct>> constants = {};
    std::optional<Regrouping> regrouping = {};

    Tensor from(Tensor matrices) const;
    int64_t bytes() const;
  };
  struct Step {
    std::array<Input, 2> inputs;
    FormPtr product;
    /// Of the whole step, and of its matrices.
    std::string subscripts, matrix_subscripts;
    double dense_size;
  };

  std::string subscripts_;
  Path given_path_, path_;
  std::vector<ArrangementPtr> operands_;
  std::vector<Leg> traced_;
  std::vector<Step> steps_;
  Input last_;
  ArrangementPtr result_;
};

}  // namespace symtensor::detail
