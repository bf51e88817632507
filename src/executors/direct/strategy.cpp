#include "executors/direct/strategy.hpp"

#include <bit>
#include <cmath>
#include <numbers>

#include "executors/direct/pipeline.hpp"

namespace symtensor::detail {
namespace {

// This keeps a plan under some 30 MiB.
constexpr double most_nests = 1 << 17;
constexpr int64_t most_bytes_of_copies = int64_t{16} << 20;

int64_t reals(DType dtype, int64_t elements) { return is_complex(dtype) ? 2 * elements : elements; }

// The pipeline moves a word of memory unnoticed during so many multiply-adds of vectors.
constexpr double multiply_adds_per_word = 8;
// If sectors differ in size, some nests stand for all. Too few would miss the many small ones.
constexpr double least_samples = 6;
constexpr double most_samples = 32;
constexpr double nests_per_sample = 32;
// A deeper tile of the kernels stops on its way to prefetch.
constexpr int64_t deepest_short_loop = 32;

// The blocks of one multiply-add. Those of the samples are spread evenly over all.
LoopNest sampled_nest(const Alignment& alignment, double all, int sample, int samples) {
  double before = all * (sample + 0.5) / samples;
  const Product* product = alignment.products().data();
  for (; product != &alignment.products().back() && before > multiply_adds(*product); ++product) {
    before -= multiply_adds(*product);
  }
  PerIndex<int> segments = {};
  for (const Role role : {batch, rows, inner, columns}) {
    constexpr double golden_ratio = std::numbers::phi;
    const double place = std::fmod(golden_ratio * (1 + role + 6 * sample * (role + 1)), 1);
    const Range range = (*product)[role];
    const auto position = static_cast<int64_t>(place * static_cast<double>(range.size() - 1));
    alignment.fused(role).select(alignment.fused(role).tuple_at(range.begin + position), segments);
  }
  LoopNest nest;
  nest.locate(alignment, segments);
  return nest;
}

// Nests are cut by the memory that they reach, so a sum along a stride of 0 might never be.
bool is_broadcast(const Loop& loop) { return std::ranges::count(loop.stride, 0) > 1; }

// Counts so many nests of one shape.
void count_nests(Cost& cost, double repeats, const LoopNest& nest, const Kernel& kernel,
                 const DirectStrategy& strategy) {
  const KernelLoops map = map_to_kernel(nest, strategy.summing);
  double calls = repeats;
  for (const Loop& loop : nest.loops)
    calls *= map.runs(&loop) ? 1 : static_cast<double>(loop.extent);
  for (const Slot slot : {slot_c, slot_a, slot_b}) {
    if (!strategy.is_in_memory(slot)) continue;
    nest.for_each_stretch(slot, [&](int64_t, int64_t) { cost.add(Item::stretch, repeats); });
  }

  const auto parts = [](const Loop* loop, int64_t size = 1) {
    return static_cast<double>(ceil_div(loop->extent, size));
  };
  // A short line takes narrower vectors.
  const auto line = static_cast<std::uint64_t>((map.dots ? map.depth : map.columns)->extent);
  const int64_t lanes = std::min<int64_t>(kernel.lanes, std::bit_floor(line));
  const int64_t per_number = reals(strategy.dtype, 1);
  const double matrices = calls * parts(map.repeat);
  const double results = matrices * parts(map.rows) * parts(map.columns);
  const double steps = parts(map.passes) * parts(map.depth, map.dots ? lanes : 1);
  const double tiles =
      matrices * (map.dots ? parts(map.rows, 4 / per_number) * parts(map.columns, 2)
                           : parts(map.rows, kernel.tile_rows) *
                                 parts(map.columns, kernel.tile_columns / kernel.lanes * lanes));
  cost.add(Item::kernel_call, calls);
  cost.add(Item::multiply_add, matrices * parts(map.rows) *
                                   parts(map.columns, map.dots ? 1 : lanes) * steps *
                                   static_cast<double>(per_number));
  cost.add(Item::direct_step, tiles * steps);
  if (map.passes->extent > 1 || map.depth->extent > deepest_short_loop) {
    cost.add(Item::long_loop, tiles * parts(map.passes));
  }
  if (!map.dots && lanes == 1) cost.add(Item::scalar_term, matrices * parts(map.rows) * steps);
  for (const auto& [slot, free] : {std::pair{map.a, map.rows}, {map.b, map.columns}}) {
    const auto is_far = [&, of = slot](const Loop* loop) {
      return std::abs(loop->stride[of]) * itemsize(strategy.dtype) >= cache_line;
    };
    if (!is_far(map.depth) || (slot == map.b && !map.is_in_place())) continue;
    cost.add(Item::line_per_step,
             tiles * steps * (is_far(free) ? std::min<double>(parts(free), kernel.tile_rows) : 1));
  }
  if (map.dots) cost.add(Item::dot_product, results);
  const bool is_cached = strategy.elements[slot_c] * itemsize(strategy.dtype) <= cached_bytes;
  if (strategy.summing) cost.add(is_cached ? Item::added : Item::added_afar, results);
  const bool strided = map.columns->extent > 1 && map.columns->stride[slot_c] != 1;
  if (strategy.summing && !map.dots && strided) cost.add(Item::copied, results);
  if (!map.is_in_place()) cost.add(Item::copied, calls * parts(map.depth) * parts(map.columns));
}

}  // namespace

DirectStrategy direct_strategy(const Alignment& alignment, const Kernel& kernel, DType dtype,
                               int threads) {
  const FusedIndex& summed = alignment.fused(inner);
  DirectStrategy strategy = {dtype, count(summed.indices) > 1};
  double cycles = 0;
  for (const Product& product : alignment.products()) {
    strategy.summing = strategy.summing || summed.tuples_in(product[inner]) > 1;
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

std::optional<Cost> direct_cost(const Alignment& alignment, const Kernel& kernel,
                                const DirectStrategy& strategy) {
  const double nests = block_pairs(alignment);
  if (nests == 0 || nests > most_nests || strategy.multiply_adds > max_elements) return {};
  Cost cost;
  cost.add(Item::block_pair, nests);
  const bool all_alike = std::ranges::all_of(std::array{term_a, term_b, term_c}, [&](TermId term) {
    return alignment.structure(term).is_reduced();
  });
  cost.add(Item::uneven_pair, all_alike ? 0 : nests);
  const int samples = static_cast<int>(
      all_alike ? 1 : std::clamp(nests / nests_per_sample, least_samples, most_samples));
  for (int sample = 0; sample < samples; ++sample) {
    LoopNest nest = sampled_nest(alignment, strategy.multiply_adds, sample, samples);
    if (std::ranges::any_of(nest.loops, is_broadcast)) return {};
    nest.shrink(Pipeline::nest_size(strategy.dtype), strategy.large);
    const double repeats =
        strategy.multiply_adds / samples / static_cast<double>(nest.multiply_adds());
    count_nests(cost, repeats, nest, kernel, strategy);
  }
  const double hidden = cost.counts()[static_cast<int>(Item::multiply_add)] /
                        multiply_adds_per_word * 8 / static_cast<double>(itemsize(strategy.dtype));
  for (const auto& [slot, term] : {std::pair{slot_c, term_c}, {slot_a, term_a}, {slot_b, term_b}}) {
    cost.add_traffic(
        term == term_c ? Item::written_in_place : Item::read_in_place,
        elements_in_products(alignment, term) - (strategy.is_in_memory(slot) ? hidden : 0),
        strategy.dtype);
  }
  return cost;
}

}  // namespace symtensor::detail
