#include "executors/direct/loop_nest.hpp"

#include <cstdlib>

namespace symtensor::detail {

void LoopNest::locate(const Alignment& alignment, const PerIndex<int>& segments) {
  const IndexSpace& space = alignment.space();
  loops.assign(space.indices(), {});
  PerIndex<int64_t> strides;  // Locate fills what is read.
  for (const auto& [slot, term] : {std::pair{slot_c, term_c}, {slot_a, term_a}, {slot_b, term_b}}) {
    offsets[slot] = space.locate(term, segments, strides);
    for (const int index : space.term(term).indices) {
      loops[index].extent = space.size(index, segments[index]);
      loops[index].stride[slot] = strides[index];
    }
  }
  std::ranges::sort(loops, {}, [](const Loop& loop) {
    const auto [c, a, b] = loop.stride;
    return std::pair(std::abs(c), std::abs(a) + std::abs(b));
  });
  int kept = 0;
  for (const Loop& loop : loops) {
    if (loop.extent == 1) continue;
    if (kept > 0 && moved({}, loops[kept - 1], loops[kept - 1].extent) == loop.stride) {
      loops[kept - 1].extent *= loop.extent;
    } else {
      loops[kept++] = loop;
    }
  }
  loops.resize(kept);
}

void LoopNest::shrink(int64_t most, const LargeTensors& large) {
  while (Loop* loop = loop_to_halve(most, large)) loop->extent = first_half(loop->extent);
}

Loop* LoopNest::loop_to_halve(int64_t most, const LargeTensors& large) {
  const auto is_too_large = [&](Slot slot) { return large[slot] && elements(slot) > most; };
  if (!is_too_large(slot_c) && !is_too_large(slot_a) && !is_too_large(slot_b)) return nullptr;
  // Large tensors should pass only once, and in long stretches.
  Loop* best = nullptr;
  std::pair<int, int64_t> best_merit = {};
  for (Loop& loop : loops) {
    if (loop.extent == 1 || (large[slot_c] && loop.stride[slot_c] == 0)) continue;
    int divided = 0;
    int64_t step = max_elements;
    for (const Slot slot : {slot_c, slot_a, slot_b}) {
      if (!large[slot] || loop.stride[slot] == 0) continue;
      ++divided;
      step = std::min(step, std::abs(loop.stride[slot]));
    }
    if (divided == 0) continue;
    // The last few elements of C share what is loaded for them.
    const bool is_last = loop.stride[slot_c] != 0 && !large[slot_c] && elements(slot_c) < 8;
    const std::pair merit = {is_last ? 0 : divided, step * (loop.extent - 1)};
    if (merit > best_merit) {
      best = &loop;
      best_merit = merit;
    }
  }
  return best;
}

// In whole register tiles, where it is long enough.
int64_t LoopNest::first_half(int64_t extent) {
  const int64_t unit = extent >= 192 ? 48 : extent >= 32 ? 8 : 1;
  return (extent / 2 + unit / 2) / unit * unit;
}

}  // namespace symtensor::detail
