// The product of one block of A and one of B, as strided loops.
#pragma once

#include <algorithm>
#include <vector>

#include "plan/alignment.hpp"
#include "tensor/traversal.hpp"

namespace symtensor::detail {

/// The place of each tensor in a Triple.
enum Slot : std::uint8_t { slot_c, slot_a, slot_b };

/// Which of the three tensors are so large, beside the others, that their traffic counts.
using LargeTensors = std::array<bool, 3>;

/// Nested loops, each with an extent and a stride in each of the three tensors.
struct LoopNest {
  Triple offsets = {};
  /// In the order of C, from its fastest. The inner ones, which do not move through it, are first.
  std::vector<Loop> loops;
  /// Whether the product has a fermionic sign of -1.
  bool negated = false;

  /// Takes the blocks that `segments` select.
  void locate(const Alignment& alignment, const PerIndex<int>& segments);

  /// How many elements of a tensor it reaches.
  int64_t elements(Slot slot) const {
    int64_t product = 1;
    for (const Loop& loop : loops) product *= loop.stride[slot] == 0 ? 1 : loop.extent;
    return product;
  }

  int64_t multiply_adds() const {
    int64_t product = 1;
    for (const Loop& loop : loops) product *= loop.extent;
    return product;
  }

  /// Calls `visit` with each part of the nest, cut so as to reach at most `most` elements of any
  /// large tensor. If C is one, the inner loops stay whole.
  template <class Visit>
  void for_each_part(int64_t most, const LargeTensors& large, const Visit& visit) {
    Loop* loop = loop_to_halve(most, large);
    if (loop == nullptr) return visit(std::as_const(*this));
    const int64_t whole = loop->extent;
    const int64_t half = first_half(whole);
    loop->extent = half;
    for_each_part(most, large, visit);
    offsets = moved(offsets, *loop, half);
    loop->extent = whole - half;
    for_each_part(most, large, visit);
    offsets = moved(offsets, *loop, -half);
    loop->extent = whole;
  }

  /// Keeps only the first of those parts.
  void shrink(int64_t most, const LargeTensors& large);

  /// Calls `visit(offset, length)` for the contiguous stretches of a tensor; in C, in its order.
  template <class Visit>
  void for_each_stretch(Slot slot, const Visit& visit) const {
    PerLeg<const Loop*> outer;
    const auto first = outer.begin();
    auto last = first;
    for (const Loop& loop : loops) {
      if (loop.stride[slot] != 0 && loop.extent > 1) *last++ = &loop;
    }
    int64_t length = 1;
    const auto continues = [&](const Loop* loop) { return loop->stride[slot] == length; };
    for (auto next = first; (next = std::find_if(first, last, continues)) != last;) {
      length *= (*next)->extent;
      last = std::copy(next + 1, last, next);
    }
    const auto descend = [&](const auto& self, int level, int64_t offset) -> void {
      if (level < 0) return visit(offset, length);
      for (int64_t i = 0; i < outer[level]->extent; ++i) {
        self(self, level - 1, offset + i * outer[level]->stride[slot]);
      }
    };
    descend(descend, static_cast<int>(last - first) - 1, offsets[slot]);
  }

 private:
  /// Null if the nest is small enough, or if only loops that must stay whole are left.
  Loop* loop_to_halve(int64_t most, const LargeTensors& large);
  static int64_t first_half(int64_t extent);
};

}  // namespace symtensor::detail
