#include "placement/waves.hpp"

#include <algorithm>

#include "placement/sector_layout.hpp"
#include "placement/tuning.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

Term packed_term(const Term& term) { return {packed(term.structure), term.indices, term.negated}; }

// A wave gives each rank equally many products, of about one cost. Whatever cannot be dealt out
// like that is left to the last, where ranks may share a product.
std::vector<std::vector<int>> group_products(const Alignment& alignment, DType dtype, int ranks) {
  const std::vector<Product>& products = alignment.products();
  const auto cost = [&](int p) { return multiply_adds(products[p]); };
  std::vector<int> order = numbers(count(products));
  std::ranges::stable_sort(order, std::greater(), cost);
  const int64_t enough = ranks * tuning().wave_bytes() / itemsize(dtype);
  std::vector<std::vector<int>> waves(1);
  int64_t elements = 0;
  for (int at = 0; at < count(order); ++at) {
    std::vector<int>& wave = waves.back();
    wave.push_back(order[at]);
    for (const TermId term : all_terms) elements += elements_of(products[order[at]], term);
    const bool is_even = count(wave) % ranks == 0 && cost(wave[0]) <= slack * cost(wave.back());
    if (!is_even || elements < enough || count(order) - at <= ranks) continue;
    waves.emplace_back();
    elements = 0;
  }
  return waves;
}

}  // namespace

Waves plan_waves(const Step& step, const std::vector<DType>& dtypes, DType dtype, int ranks,
                 bool padded) {
  std::vector<Redistribution> waves;
  const Term a = packed_term(step.inputs[0]);
  const Term c = packed_term(step.result);
  if (step.inputs.size() == 1) {
    waves.emplace_back(a, c, dtypes[step.values[0]], dtype, ranks);
    return waves;
  }
  const auto alignment = std::make_shared<const Alignment>(a, packed_term(step.inputs[1]), c);
  const std::array types = {dtypes[step.values[0]], dtypes[step.values[1]], dtype};
  if (const auto strips = padded ? std::nullopt : choose_strips(*alignment, types, ranks)) {
    return StationaryLayout(alignment, *strips, types, ranks);
  }
  for (std::vector<int>& products :
       padded ? std::vector<std::vector<int>>{numbers(count(alignment->products()))}
              : group_products(*alignment, dtype, ranks)) {
    waves.emplace_back(alignment, std::move(products), types, ranks, padded);
  }
  return waves;
}

}  // namespace symtensor::detail
