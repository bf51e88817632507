#include "executors/packing/orientation.hpp"

#include <numeric>

#include "executors/cost.hpp"

namespace symtensor::detail {

Orientation choose_orientation(const Alignment& alignment, const Kernel& kernel) {
  const auto cycles = [&](const Orientation& orientation) {
    const std::vector<int>& indices = alignment.fused(orientation.column_role).indices;
    const bool contiguous = !indices.empty() && indices.back() == alignment.fastest_index(term_c);
    const double per_scattered_store = contiguous ? 0 : 3;
    double total = 0;
    for (const Product& product : alignment.products()) {
      const auto passes = static_cast<double>(ceil_div(product[inner].size(), 256));
      const double elements = multiply_adds(product) / static_cast<double>(product[inner].size());
      total += estimate_cycles(kernel, orientation.apply(product)) +
               per_scattered_store * passes * elements;
    }
    return total;
  };
  const Orientation swapped = {term_b, term_a, columns, rows};
  return cycles(swapped) < cycles({}) ? swapped : Orientation{};
}

int64_t contiguous_columns(const Alignment& alignment, const Orientation& orientation,
                           const Kernel& kernel) {
  const std::vector<int>& indices = alignment.fused(orientation.column_role).indices;
  if (indices.empty()) return 1;
  for (const TermId term : {orientation.b, term_c}) {
    if (!alignment.structure(term).is_reduced()) return 1;
    if (alignment.space().stride(term, indices.back()) != 1) return 1;
  }
  int64_t piece = kernel.tile_columns;
  for (const int64_t size : alignment.space().sizes(indices.back())) piece = std::gcd(piece, size);
  return piece >= kernel.lanes ? piece : 1;
}

}  // namespace symtensor::detail
