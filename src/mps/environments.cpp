#include "mps/environments.hpp"

#include <algorithm>

#include "symtensor/diagonal.hpp"
#include "symtensor/indexing.hpp"

namespace symtensor::detail {
namespace {

// Two sites of the operator are multiplied beforehand if that gives no more bytes than these.
constexpr int64_t most_joined_bytes = 1 << 20;

template <class T>
auto around(const char* subscripts, const T& w) {
  std::vector<std::optional<T>> operands(4);
  operands[2] = w.view();
  return Kind<T>::expression(subscripts, std::move(operands), in_written_order(4));
}

// The intermediates are several times the centre, and would set the peak of a sweep's memory. So a
// large centre is summed over its right bond in as many parts as an expression keeps plans.
Tensor applied(const ContractExpression& expression, const OperandsOf<Tensor>& operands) {
  constexpr int64_t least_bytes = 8 << 20, parts = 4;
  const Tensor& centre = *operands[1];
  if (centre.ndim() != 4 || centre.nbytes() < least_bytes) return expression(operands);
  Tensor sum;
  for (int64_t part = 0; part < parts; ++part) {
    std::vector<SectorRange> ranges;
    for (const auto& [charge, size] : centre.legs()[3].sectors()) {
      ranges.push_back({charge, size * part / parts, size * (part + 1) / parts});
    }
    const Tensor slab = narrow(centre, 3, ranges), right = narrow(*operands[2], 0, ranges);
    sum = expression({operands[0], slab, right}, part > 0 ? &sum : nullptr, 1, part > 0 ? 1 : 0);
  }
  return sum;
}

// Its tensors are smaller, and have no views of a part.
su2::Tensor applied(const su2::ContractExpression& expression,
                    const OperandsOf<su2::Tensor>& operands) {
  return expression(operands);
}

}  // namespace

template <class T>
Environments<T>::Environments(const mps::MPO& op, const std::vector<T>& ket,
                              const std::vector<T>& bra)
    : left_(op.size() + 1),
      right_(op.size() + 1),
      to_left_(op.size()),
      to_right_(op.size()),
      on_one_(op.size()),
      on_two_(op.size()) {
  for (const int site : numbers(op.size())) w_.push_back(op.tensor<T>(site));
  left_.front() = left_identity<T>(ket.front().legs()[0]);
  right_.back() = right_identity<T>(-ket.back().legs()[2]);
  for (int site = op.size() - 1; site > 0; --site) pass(site, false, ket[site], bra[site]);
}

template <class T>
template <class Make>
T Environments<T>::run(Kept& kept, const OperandsOf<T>& operands, const Make& make) {
  std::vector<Leg> legs;
  for (const auto& operand : operands) {
    legs.insert(legs.end(), operand->legs().begin(), operand->legs().end());
  }
  if (legs != kept.legs) kept = {std::move(legs), make()};
  return applied(*kept.expression, operands);
}

template <class T>
void Environments<T>::pass(int site, bool rightwards, const T& ket, const T& bra) {
  const auto make = [&] { return around(rightwards ? growing_left : growing_right, w_[site]); };
  if (rightwards) {
    right_[site] = {};
    left_[site + 1] = run(to_right_[site], {left_[site], ket, bra.conj()}, make);
  } else {
    left_[site + 1] = {};
    right_[site] = run(to_left_[site], {right_[site + 1], ket, bra_from_right(bra)}, make);
  }
}

// The large tensor then meets the operator once, and not twice.
template <class T>
auto Environments<T>::on_two_sites(int first) const -> Expression {
  const OperandsOf<T> both = {w_[first], w_[first + 1]};
  if (explain("wSsu,uTtv->wSsTtv", both).result_bytes <= most_joined_bytes) {
    return around("xwa,astb,wSsTtv,bvy->xSTy", einsum("wSsu,uTtv->wSsTtv", both));
  }
  std::vector<std::optional<T>> operands(5);
  for (const int n : {0, 1}) operands[2 + n] = both[n]->view();
  return Kind<T>::expression("xwa,astb,wSsu,uTtv,bvy->xSTy", std::move(operands),
                             in_written_order(5));
}

template <class T>
T Environments<T>::apply(int first, const T& centre) {
  const int sites = centre.ndim() - 2;
  const OperandsOf<T> operands = {left_[first], centre, right_[first + sites]};
  if (sites == 0) return einsum("xwa,ab,bwy->xy", operands, {.optimize = in_written_order(3)});
  if (sites == 2) return run(on_two_[first], operands, [&] { return on_two_sites(first); });
  return run(on_one_[first], operands, [&] { return around("xwa,asb,wSsv,bvy->xSy", w_[first]); });
}

template <class T>
T Environments<T>::apply_behind(int site, bool rightwards, const T& centre,
                                const std::vector<double>& weights) const {
  std::vector<std::optional<T>> operands(3);
  operands[2] = scale(w_[site], rightwards ? 3 : 0, Array(weights, {std::ssize(weights)}));
  const char* subscripts = rightwards ? "xwa,asb,wSsv->xSvb" : "bvy,atb,uTtv->auTy";
  return Kind<T>::expression(subscripts, std::move(operands), in_written_order(3))(
      {rightwards ? left_[site] : right_[site + 1], centre});
}

template class Environments<Tensor>;
template class Environments<su2::Tensor>;

}  // namespace symtensor::detail
