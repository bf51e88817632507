#include "su2/sparse_step.hpp"

#include <algorithm>
#include <cmath>

#include "executors/sparse/executor.hpp"

namespace symtensor::detail {
namespace {

// Multiplying two recouplings takes up to the cube of their trees.
constexpr int64_t most_trees_of_slices = 256;
constexpr int64_t most_nonzeros_per_column = 8;

// A NaN or an infinity of the constant must reach all that it does in a matrix product.
bool is_sparse(const std::vector<double>& elements, int64_t columns) {
  const int64_t nonzeros = std::ssize(elements) - std::ranges::count(elements, 0.0);
  return nonzeros <= most_nonzeros_per_column * columns &&
         std::ranges::all_of(elements, [](double x) { return std::isfinite(x); });
}

}  // namespace

std::optional<SparseStep> SparseStep::of(const Group& group, const IndexedForm& tensor,
                                         const IndexedForm& constant, const Tensor& matrices,
                                         bool is_negated) {
  const IndexList rows = without(tensor.indices, constant.indices);
  if (rows.empty() || is_complex(matrices.dtype()) || matrices.size() > most_constant_elements)
    return {};
  const IndexList inner = without(tensor.indices, rows), columns = without(constant.indices, inner);
  const int fastest = tensor.memory_order().back();
  const bool would_be_strided =
      contains(inner, fastest) && largest_sector(tensor.leg(fastest)) >= IndexedForm::long_sector;
  if (would_be_strided) return {};

  const CouplingPtr row_side = tensor.side(group, rows, 1);
  const CouplingPtr inner_side = constant.side(group, backwards(inner), 1);
  const CouplingPtr column_side = constant.side(group, backwards(columns), -1);
  const int64_t trees = capped_product(
      row_side->most_trees(), std::max(inner_side->most_trees(), column_side->most_trees()));
  if (trees > most_trees_of_slices || !SliceProduct::takes_spectators(*row_side)) return {};

  SparseStep step;
  step.dtype_ = matrices.dtype();
  step.constant_ =
      std::make_shared<const CoupledForm>(group, constant.total(), inner_side, column_side);
  RegroupingFactors factors = acting_by(*step.constant_, MatrixWeight::acting_by_rows);
  if (is_negated) factors.sign.negate();
  const Regrouping regrouping(*constant.form, step.constant_,
                              places_in(constant.indices, followed_by(backwards(inner), columns)),
                              factors);
  step.elements_ = regrouping(matrices.astype(DType::float64)).flat().to_vector<double>();
  if (!is_sparse(step.elements_, multiplets(column_side->coupled()))) return {};

  const auto with_columns = [&](const Charge& total, const CouplingPtr& side,
                                const IndexList& indices) {
    return IndexedForm{
        std::make_shared<const CoupledForm>(group, total, row_side, side, Contiguous::rows),
        followed_by(rows, indices)};
  };
  step.factor_ = with_columns(tensor.total(), inner_side, inner);
  step.product_ = with_columns(group.add(tensor.total(), constant.total()), column_side, columns);
  return step;
}

std::shared_ptr<const SliceProduct> SparseStep::pass(const IndexedForm& source,
                                                     const FormPtr& target,
                                                     const std::vector<int>& axes,
                                                     const RegroupingFactors& factors) const {
  const Reordering gathering(*source.form, *factor_.form,
                             places_in(source.indices, factor_.indices), {});
  const Reordering scattering(*product_.form, *target, axes, factors);
  return std::make_shared<const SliceProduct>(
      *source.form, SliceForms{factor_.form, product_.form, target},
      SliceRoute::shared({gathering, scattering, constant_, elements_}), dtype_);
}

}  // namespace symtensor::detail
