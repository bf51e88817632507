#include "executors/cost.hpp"

#include <algorithm>

namespace symtensor::detail {
namespace {

// Waking a thread, and moving its share into its cache, takes some microseconds.
constexpr double least_cycles_per_thread = 100e3;

}  // namespace

double estimate_cycles(const Kernel& kernel, const Product& product) {
  const auto m = static_cast<double>(product[rows].size());
  const auto n = static_cast<double>(product[columns].size());
  const auto k = static_cast<double>(product[inner].size());
  const auto vectors = static_cast<double>(ceil_div(product[columns].size(), kernel.lanes));
  // Two multiply-adds per cycle; a complex row takes two of them per vector.
  const double arithmetic = m * vectors * k * 3 / kernel.tile_rows;
  const double overhead = 300;
  return static_cast<double>(product[batch].size()) *
         (arithmetic + m * k + k * n + m * n + overhead);
}

int threads_for(double cycles, int available) {
  return static_cast<int>(std::clamp<double>(cycles / least_cycles_per_thread, 1, available));
}

}  // namespace symtensor::detail
