#include "executors/direct/kernel_loops.hpp"

namespace symtensor::detail {
namespace {

constexpr Loop none;

bool is_inner(const Loop& loop) { return loop.stride[slot_c] == 0; }
bool is_of_one_operand(const Loop& loop) {
  return !is_inner(loop) && (loop.stride[slot_a] == 0 || loop.stride[slot_b] == 0);
}

template <class Suits>
const Loop* longest(const LoopNest& nest, const Suits& suits) {
  const Loop* found = &none;
  for (const Loop& loop : nest.loops) {
    if (loop.extent > found->extent && suits(loop)) found = &loop;
  }
  return found;
}

}  // namespace

KernelLoops map_to_kernel(const LoopNest& nest, bool summing) {
  KernelLoops map = {slot_a, slot_b, &none, &none, &none, &none, &none, false};
  if (summing) {
    map.depth = longest(nest, [](const Loop& loop) { return loop.stride == Triple{0, 1, 1}; });
    map.dots = map.depth != &none;
  }
  if (map.dots) {
    map.rows = longest(nest, is_of_one_operand);
    if (map.rows->stride[slot_b] != 0) std::swap(map.a, map.b);
    map.columns = longest(nest, [&](const Loop& loop) {
      return !is_inner(loop) && !map.runs(&loop) && loop.stride[map.a] == 0;
    });
  } else {
    map.depth = longest(nest, is_inner);
    map.columns = longest(nest, [&](const Loop& loop) {
      const int64_t step =
          summing ? loop.stride[slot_a] + loop.stride[slot_b] : loop.stride[slot_c];
      return step == 1 && is_of_one_operand(loop);
    });
    if (map.columns->stride[slot_a] != 0) std::swap(map.a, map.b);
    map.rows = longest(nest, [&](const Loop& loop) {
      return loop.stride[map.b] == 0 && !is_inner(loop) && &loop != map.columns;
    });
  }
  const bool in_place = map.is_in_place();
  for (const Loop& loop : nest.loops) {
    if (map.runs(&loop)) continue;
    const Loop*& part = is_inner(loop) ? map.passes : map.repeat;
    if (loop.extent > part->extent && (in_place || loop.stride[map.b] == 0)) part = &loop;
  }
  return map;
}

}  // namespace symtensor::detail
