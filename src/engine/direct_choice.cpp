// The limits here are where the executors break even, on contractions of random shapes.
#include "engine/direct_choice.hpp"

#include "engine/conveyor.hpp"

namespace symtensor::detail {
namespace {

// This keeps a plan under some 20 MiB.
constexpr double most_nests = 1 << 17;

int64_t reals(DType dtype, int64_t elements) { return is_complex(dtype) ? 2 * elements : elements; }

int tuples_in(const FusedIndex& fused, const Range& range) {
  return fused.tuple_at(range.end - 1) - fused.tuple_at(range.begin) + 1;
}

// Of the largest blocks of the largest product.
Nest largest_nest(const Alignment& alignment) {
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
  Nest nest;
  nest.locate(alignment, segments);
  return nest;
}

double count_nests(const Alignment& alignment) {
  double nests = 0;
  for (const Product& product : alignment.products()) {
    double own = 1;
    for (const Role role : {batch, rows, inner, columns})
      own *= tuples_in(alignment.fused(role), product[role]);
    nests += own;
  }
  return nests;
}

// The largest nest as the kernel would get it, and the number of all.
struct Sample {
  const Nest& nest;
  Mapping map;
  int64_t nests;
};

bool suits_shallow(const Alignment& alignment, const DirectWay& way, const Sample& sample,
                   DType dtype, int lanes) {
  const auto& [nest, map, nests] = sample;
  if (is_streaming(alignment) || reals(dtype, map.columns->extent) < 2) return false;
  // Else both operands are used so often that packing them costs little.
  const bool thin = way.heavy[slot_a] || way.heavy[slot_b];
  if (!thin && way.depth > 8) return false;
  // Only a small matrix, which stays the same, is worth copying to make its rows contiguous.
  const int64_t matrix = map.depth->extent * map.columns->extent;
  if (!map.is_in_place() && (way.heavy[map.b] || nest.elements(map.b) > matrix)) return false;
  // The native executor loses time on unequal sectors, and on lines that end within a vector.
  const bool reduced = alignment.structure(term_c).is_reduced();
  if (!thin && reduced && map.columns->extent % lanes == 0) return false;
  // A call of the kernel must outweigh its set-up.
  const int64_t per_call = map.columns->extent * map.rows->extent * map.repeat->extent;
  const int64_t least = !thin ? 512 : reduced ? 100 : 16;
  return reals(dtype, std::min(per_call, alignment.elements_written() / nests)) >= least;
}

bool suits_summing(const Alignment& alignment, const DirectWay& way, const Sample& sample,
                   DType dtype) {
  const auto& [nest, map, nests] = sample;
  // A traversal is as fast on one sum of real numbers.
  if (alignment.elements_written() == 1 && !is_complex(dtype)) return false;
  if (reals(dtype, (map.dots ? map.depth : map.columns)->extent) < 3) return false;

  double work = 0;
  for (const Product& product : alignment.products()) work += multiply_adds(product);
  const int64_t larger =
      std::max(alignment.structure(term_a).elements(), alignment.structure(term_b).elements());
  // Packing pays for an element that is used often.
  const double uses = work / static_cast<double>(larger);
  if (uses * static_cast<double>(reals(dtype, 1)) > (map.dots ? 8 : 32)) return false;
  // A tile's sums must outweigh adding them to C, and a call of the kernel its set-up.
  const int64_t steps = map.depth->extent * map.passes->extent;
  if (steps < 8 || static_cast<double>(reals(dtype, steps)) < 8 * uses) return false;
  const int64_t per_call = steps * map.columns->extent * map.rows->extent * map.repeat->extent;
  const int64_t least =
      alignment.structure(way.heavy[slot_a] ? term_a : term_b).is_reduced() ? 600 : 64;
  return reals(dtype, std::min(per_call, static_cast<int64_t>(work) / nests)) >= least;
}

}  // namespace

DirectWay direct_way(const Alignment& alignment, DType dtype) {
  const FusedIndex& summed = alignment.fused(inner);
  DirectWay way = {count(summed.indices) > 1, {}, 0};
  for (const Product& product : alignment.products()) {
    way.summing |= tuples_in(summed, product[inner]) > 1;
    way.depth = std::max(way.depth, reals(dtype, product[inner].size()));
  }
  way.summing |= way.depth > 64;
  const int64_t a = alignment.structure(term_a).elements();
  const int64_t b = alignment.structure(term_b).elements();
  const int64_t eighth = (way.summing ? std::max(a, b) : alignment.elements_written()) / 8;
  way.heavy = {!way.summing, a > eighth, b > eighth};
  return way;
}

bool is_faster_direct(const Alignment& alignment, DType dtype, int lanes) {
  const double nests = count_nests(alignment);
  if (nests == 0 || nests > most_nests) return false;
  const DirectWay way = direct_way(alignment, dtype);
  Nest nest = largest_nest(alignment);
  nest.shrink(Conveyor::nest_size(dtype), way.heavy);
  const Sample sample = {nest, map_to_kernel(nest, way.summing), static_cast<int64_t>(nests)};
  return way.summing ? suits_summing(alignment, way, sample, dtype)
                     : suits_shallow(alignment, way, sample, dtype, lanes);
}

}  // namespace symtensor::detail
