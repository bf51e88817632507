#include "engine/nest.hpp"

#include <cstdlib>

namespace symtensor::detail {

void Nest::locate(const Alignment& alignment, const PerIndex<int>& segments) {
  const IndexSpace& space = alignment.space();
  // With a loop to spare, which stands in for a missing inner index.
  loops.assign(space.indices() + (alignment.fused(inner).indices.empty() ? 1 : 0), {});
  PerIndex<int64_t> strides;  // Locate fills what is read.
  for (const auto& [slot, term] : {std::pair{slot_c, term_c}, {slot_a, term_a}, {slot_b, term_b}}) {
    offsets[slot] = space.locate(term, segments, strides);
    for (const int index : space.term(term).indices) {
      loops[index].extent = space.size(index, segments[index]);
      loops[index].stride[slot] = strides[index];
    }
  }
  const std::vector<int>& summed = alignment.fused(inner).indices;
  std::swap(loops.front(), summed.empty() ? loops.back() : loops[summed.front()]);
  std::ranges::sort(std::span(loops).subspan(1), {},
                    [](const Loop& loop) { return std::abs(loop.stride[slot_c]); });
  int kept = 1;
  for (const Loop& loop : std::span(loops).subspan(1)) {
    if (loop.extent == 1) continue;
    Loop& last = loops[kept - 1];
    if (kept > 1 && moved({}, last, last.extent) == loop.stride) {
      last.extent *= loop.extent;
    } else {
      loops[kept++] = loop;
    }
  }
  loops.resize(kept);
}

void Nest::shrink(int64_t most, const Heavy& heavy) {
  while (Loop* loop = loop_to_halve(most, heavy)) loop->extent = first_half(loop->extent);
}

Loop* Nest::loop_to_halve(int64_t most, const Heavy& heavy) {
  const auto is_too_large = [&](Slot slot) { return heavy[slot] && elements(slot) > most; };
  if (!is_too_large(slot_c) && !is_too_large(slot_a) && !is_too_large(slot_b)) return nullptr;
  // A heavy operand should pass only once, and in long stretches like C.
  Loop* best = nullptr;
  std::pair<bool, int64_t> best_merit = {};
  for (Loop& loop : std::span(loops).subspan(1)) {
    bool divides_operand = false;
    int64_t step = std::abs(loop.stride[slot_c]);
    for (const Slot slot : {slot_a, slot_b}) {
      if (!heavy[slot] || loop.stride[slot] == 0) continue;
      divides_operand = true;
      step = std::min(step, std::abs(loop.stride[slot]));
    }
    const std::pair merit = {divides_operand, step * (loop.extent - 1)};
    if (loop.extent > 1 && merit > best_merit) {
      best = &loop;
      best_merit = merit;
    }
  }
  return best;
}

// In whole register tiles, where it is long enough.
int64_t Nest::first_half(int64_t extent) {
  const int64_t unit = extent >= 192 ? 48 : extent >= 32 ? 8 : 1;
  return (extent / 2 + unit / 2) / unit * unit;
}

Roles assign_roles(const Nest& nest) {
  static constexpr Loop none;
  Roles roles = {&none, &none, &none, slot_a, slot_b, true};
  const Loop* loop = nest.loops.data() + 1;
  const Loop* const end = nest.loops.data() + nest.loops.size();
  if (loop != end && loop->stride[slot_c] == 1 &&
      (loop->stride[slot_a] == 0 || loop->stride[slot_b] == 0)) {
    roles.line = loop++;
    if (roles.line->stride[slot_a] != 0) std::swap(roles.a, roles.b);
    roles.in_place = roles.line->extent == 1 || roles.line->stride[roles.b] == 1;
  }
  for (; loop != end; ++loop) {
    const Loop* spare = loop;
    if (loop->stride[roles.b] == 0 && loop->extent > roles.rows->extent)
      std::swap(spare, roles.rows);
    if (spare->extent > roles.repeat->extent && (roles.in_place || spare->stride[roles.b] == 0)) {
      roles.repeat = spare;
    }
  }
  return roles;
}

}  // namespace symtensor::detail
