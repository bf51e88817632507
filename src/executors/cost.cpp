#include "executors/cost.hpp"

#include <algorithm>

#include "plan/sides.hpp"

namespace symtensor::detail {
namespace {

// In the order of Item. They are from the fit in bench/prices.py, on one core of an AMD Zen 1
// with AVX2: a least-squares fit to the times of every method on some 300 contractions. Only their
// ratios matter.
constexpr std::array<Price, static_cast<int>(Item::count)> price_list = {{
    {"multiply_add", 0.528},
    {"pass", 274},
    {"tile", 19.9},
    {"located_block", 102},
    {"kept_block", 25.4},
    {"vector_entry", 1.76},
    {"packed_word", 0.623},
    {"stored_singly", 2.48},
    {"read_by_vector", 0.573},
    {"written_by_vector", 1.45},
    {"patch", 16.1},
    {"patch_element", 0.933},
    {"read_by_patch", 0.199},
    {"written_by_patch", 1.74},
    {"block_pair", 132},
    {"kernel_call", 30.5},
    {"direct_step", 1.39},
    {"dot_product", 4.22},
    {"copied", 1.38},
    {"added", 1.29},
    {"added_afar", 1.59},
    {"stretch", 10.1},
    {"read_in_place", 0.372},
    {"written_in_place", 2.64},
    {"streamed_block", 34.8},
    {"streamed_line", 21.9},
    {"streamed_term", 0.357},
    {"strided_term", 0.518},
    {"streamed_word", 0.194},
}};

// Waking a thread, and moving its share into its cache, takes some microseconds.
constexpr double least_cycles_per_thread = 100e3;

}  // namespace

std::span<const Price> prices() { return price_list; }

void Cost::add(const Cost& other) {
  for (int item = 0; item < count(counts_); ++item) counts_[item] += other.counts_[item];
}

void Cost::add_traffic(Item item, double elements, DType dtype) {
  add(item, std::max(0.0, elements * static_cast<double>(itemsize(dtype)) - cached_bytes) / 8);
}

double Cost::nanoseconds() const {
  double total = 0;
  for (int item = 0; item < count(counts_); ++item) {
    total += counts_[item] * price_list[item].nanoseconds;
  }
  return total;
}

double elements_in_products(const Alignment& alignment, TermId term) {
  double elements = 0;
  for (const Product& product : alignment.products()) {
    elements += static_cast<double>(elements_of(product, term));
  }
  return std::min(elements, static_cast<double>(alignment.structure(term).elements()));
}

double block_pairs(const Alignment& alignment) {
  double pairs = 0;
  for (const Product& product : alignment.products()) {
    double own = 1;
    for (const Role role : {batch, rows, inner, columns}) {
      own *= alignment.fused(role).tuples_in(product[role]);
    }
    pairs += own;
  }
  return pairs;
}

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
