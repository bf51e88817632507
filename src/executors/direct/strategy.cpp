// The limits here are where the executors break even, on contractions of random shapes.
#include "executors/direct/strategy.hpp"

#include "executors/cost.hpp"
#include "executors/direct/pipeline.hpp"

namespace symtensor::detail {
namespace {

// This keeps a plan under some 30 MiB.
constexpr double most_nests = 1 << 17;
constexpr int64_t most_bytes_of_copies = int64_t{16} << 20;

int64_t reals(DType dtype, int64_t elements) { return is_complex(dtype) ? 2 * elements : elements; }

int tuples_in(const FusedIndex& fused, const Range& range) {
  return fused.tuple_at(range.end - 1) - fused.tuple_at(range.begin) + 1;
}

// Of the largest blocks of the largest product.
LoopNest largest_nest(const Alignment& alignment) {
  const Product& product = *std::ranges::max_element(alignment.products(), {}, multiply_adds);
  PerIndex<int> segments = {};
  for (const Role role : {batch, rows, inner, columns}) {
    const FusedIndex& fused = alignment.fused(role);
    const auto size = [&](int tuple) { return fused.starts[tuple + 1] - fused.starts[tuple]; };
    int largest = fused.tuple_at(product[role].begin);
    for (int tuple = largest; fused.starts[tuple] < product[role].end; ++tuple) {
      if (size(tuple) > size(largest)) largest = tuple;
    }
    fused.select(largest, segments);
  }
  LoopNest nest;
  nest.locate(alignment, segments);
  return nest;
}

double count_nests(const Alignment& alignment) {
  double nests = 0;
  for (const Product& product : alignment.products()) {
    double own = 1;
    for (const Role role : {batch, rows, inner, columns}) {
      own *= tuples_in(alignment.fused(role), product[role]);
    }
    nests += own;
  }
  return nests;
}

// Nests are cut by the memory that they reach, so a sum along a stride of 0 might never be.
bool is_broadcast(const Loop& loop) { return std::ranges::count(loop.stride, 0) > 1; }

// The largest nest as the kernel would get it, and the number of all.
struct Sample {
  const LoopNest& nest;
  KernelLoops map;
  int64_t nests;
};

bool suits_shallow(const Alignment& alignment, const DirectStrategy& strategy, const Sample& sample,
                   int lanes) {
  const DType dtype = strategy.dtype;
  const auto& [nest, map, nests] = sample;
  if (reals(dtype, map.columns->extent) < 2) return false;
  // Else both operands are used so often that packing them costs little.
  const bool thin = strategy.large[slot_a] || strategy.large[slot_b];
  if (!thin && strategy.depth > 8) return false;
  // Only a small matrix, which stays the same, is worth copying to make its rows contiguous.
  const int64_t matrix = map.depth->extent * map.columns->extent;
  if (!map.is_in_place() && (strategy.large[map.b] || nest.elements(map.b) > matrix)) return false;
  // The packing executor loses time on unequal sectors, and on lines that end within a vector.
  const bool reduced = alignment.structure(term_c).is_reduced();
  if (!thin && reduced && map.columns->extent % lanes == 0) return false;
  // A call of the kernel must outweigh its set-up.
  const int64_t per_call = map.columns->extent * map.rows->extent * map.repeat->extent;
  const int64_t least = !thin ? 512 : reduced ? 100 : 16;
  return reals(dtype, std::min(per_call, alignment.elements_written() / nests)) >= least;
}

bool suits_summing(const Alignment& alignment, const DirectStrategy& strategy,
                   const Sample& sample) {
  const DType dtype = strategy.dtype;
  const auto& [nest, map, nests] = sample;
  // A traversal is as fast on one sum of real numbers.
  if (alignment.elements_written() == 1 && !is_complex(dtype)) return false;
  if (reals(dtype, (map.dots ? map.depth : map.columns)->extent) < 3) return false;
  if (strategy.threads > 1 + strategy.cheap_copies) return false;
  // Packing pays for an element that is used often.
  const Slot larger = strategy.larger_operand();
  const auto work = static_cast<int64_t>(strategy.multiply_adds);
  const int64_t uses = ceil_div(work, strategy.elements[larger]);
  if (reals(dtype, uses) > (map.dots ? 8 : 32)) return false;
  // A tile's sums must outweigh adding them to C, and a call of the kernel its set-up.
  const int64_t steps = map.depth->extent * map.passes->extent;
  if (steps < 8 || reals(dtype, steps) < (map.dots ? 8 : 4) * uses) return false;
  const int64_t per_call = steps * map.columns->extent * map.rows->extent * map.repeat->extent;
  const bool reduced = alignment.structure(larger == slot_a ? term_a : term_b).is_reduced();
  return reals(dtype, std::min(per_call, work / nests)) >= (reduced ? 600 : 64);
}

}  // namespace

DirectStrategy direct_strategy(const Alignment& alignment, const Kernel& kernel, DType dtype,
                               int threads) {
  const FusedIndex& summed = alignment.fused(inner);
  DirectStrategy strategy = {dtype, count(summed.indices) > 1};
  double cycles = 0;
  for (const Product& product : alignment.products()) {
    strategy.summing = strategy.summing || tuples_in(summed, product[inner]) > 1;
    strategy.depth = std::max(strategy.depth, reals(dtype, product[inner].size()));
    strategy.multiply_adds += multiply_adds(product);
    cycles += estimate_cycles(kernel, product);
  }
  strategy.summing |= strategy.depth > 64;
  strategy.threads = threads_for(cycles, threads);

  const auto taking_part = [&](TermId term) {
    const auto all = static_cast<double>(alignment.structure(term).elements());
    return static_cast<int64_t>(std::min(all, strategy.multiply_adds));
  };
  strategy.elements = {alignment.elements_written(), taking_part(term_a), taking_part(term_b)};
  const int64_t largest = strategy.elements[strategy.summing ? strategy.larger_operand() : slot_c];
  strategy.large = {!strategy.summing, strategy.elements[slot_a] > largest / 8,
                    strategy.elements[slot_b] > largest / 8};

  const Structure& c = alignment.structure(term_c);
  const int64_t budget = std::min(most_bytes_of_copies / itemsize(dtype), largest / 16);
  strategy.cheap_copies = budget / std::max<int64_t>(c.end() - c.begin(), 1);
  return strategy;
}

bool is_faster_direct(const Alignment& alignment, const Kernel& kernel,
                      const DirectStrategy& strategy) {
  const double nests = count_nests(alignment);
  if (nests == 0 || nests > most_nests || strategy.multiply_adds > max_elements) return false;
  LoopNest nest = largest_nest(alignment);
  if (std::ranges::any_of(nest.loops, is_broadcast)) return false;
  nest.shrink(Pipeline::nest_size(strategy.dtype), strategy.large);
  const Sample sample = {nest, map_to_kernel(nest, strategy.summing), static_cast<int64_t>(nests)};
  return strategy.summing ? suits_summing(alignment, strategy, sample)
                          : suits_shallow(alignment, strategy, sample, kernel.lanes);
}

}  // namespace symtensor::detail
