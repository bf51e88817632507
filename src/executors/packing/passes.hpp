// The loops around the macro-kernel, as a sequence of passes.
#pragma once

#include <algorithm>

#include "executors/packing/blocking.hpp"

namespace symtensor::detail {

/// One call of the macro-kernel: a strip of A times a block of B.
struct Pass {
  int64_t batch_position;
  Range rows, inner, columns;
  /// Whether the strip, and the block, must first be packed.
  bool packs_a, packs_b;
  /// Where the strip lies among the packed panels of A, in elements.
  int64_t place;
};

template <class Visit>
void for_each_block(const Range& range, int64_t size, const Visit& visit) {
  for (int64_t begin = range.begin; begin < range.end; begin += size) {
    visit(Range{begin, std::min(begin + size, range.end)});
  }
}

template <class Visit>
void for_each_pass(const Product& part, const Blocking& blocking, const Visit& visit) {
  for (int64_t l = part[batch].begin; l < part[batch].end; ++l) {
    for_each_block(part[rows], blocking.rows, [&](const Range& m) {
      for_each_block(part[inner], blocking.depth, [&](const Range& k) {
        for_each_block(part[columns], blocking.columns, [&](const Range& n) {
          for_each_block(m, blocking.strip, [&](const Range& strip) {
            visit(Pass{.batch_position = l,
                       .rows = strip,
                       .inner = k,
                       .columns = n,
                       .packs_a = n.begin == part[columns].begin,
                       .packs_b = strip.begin == m.begin,
                       .place = blocking.single_use ? 0 : (strip.begin - m.begin) * k.size()});
          });
        });
      });
    });
  }
}

}  // namespace symtensor::detail
