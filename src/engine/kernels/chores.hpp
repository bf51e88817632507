// The traffic with memory that a kernel keeps going while it multiplies.
#pragma once

#include "engine/kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

struct Fetch {
  [[gnu::always_inline]] static void line(std::intptr_t address, std::intptr_t /*source*/) {
    prefetch_to_l2(address);
  }
};

template <class Isa>
struct Move {
  // NOLINTBEGIN(*-no-int-to-ptr)
  [[gnu::always_inline]] static void line(std::intptr_t address, std::intptr_t source) {
    using Whole = VectorOf<float, Isa::vector_bytes>;
    for (int at = 0; at < line_bytes; at += Isa::vector_bytes) {
      Whole::store_past_cache(reinterpret_cast<void*>(address + at),
                              Whole::load(reinterpret_cast<const void*>(source + at)));
    }
  }
  // NOLINTEND(*-no-int-to-ptr)
};

/// `count` must not exceed the run.
template <class Work>
[[gnu::always_inline]] inline void work_along(LineRun& run, int64_t count) {
  const auto [address, source, lines] = run;
  for (int64_t i = 0; i < count; ++i) Work::line(address + i * line_bytes, source + i * line_bytes);
  run = {address + count * line_bytes, source + count * line_bytes, lines - count};
}

template <class Work>
[[gnu::noinline]] void work_across(Chore& chore, int64_t lines) {
  LineRun run = chore.current;
  while (lines > 0 && run.lines > 0) {
    const int64_t count = smaller(lines, run.lines);
    work_along<Work>(run, count);
    lines -= count;
    if (run.lines == 0 && chore.next != chore.end) run = *chore.next++;
  }
  chore.current = run;
}

/// Does the next `Count` lines, or those that are left.
template <class Work, int Count>
[[gnu::always_inline]] inline void work_off(Chore& chore) {
  if (chore.current.lines > Count) return work_along<Work>(chore.current, Count);
  if (chore.current.lines > 0) work_across<Work>(chore, Count);
}

/// Runs a tile's steps along the depth, and prefetches in between at the pace of the chores.
class Fetcher {
 public:
  /// `elements` is the size of the tile.
  Fetcher(Chores& chores, int64_t elements)
      : chores_(chores), rate_(chores.pace * elements), credit_(chores.credit) {}
  Fetcher(const Fetcher&) = delete;
  Fetcher& operator=(const Fetcher&) = delete;
  ~Fetcher() { chores_.credit = credit_; }

  static constexpr int64_t steps_at_once = 32;

  /// Fetches what so much depth earns, `Lines` at a time.
  template <int Lines>
  [[gnu::always_inline]] void fetch(int64_t depth) {
    for (credit_ += depth * rate_; credit_ > 0; credit_ -= Lines * Chores::per_line) {
      work_off<Fetch, Lines>(chores_.fetch);
    }
  }

  /// Calls `step(k)` for the multiples of `Stride` below `depth`, which is one too.
  template <int Stride, class Step>
  [[gnu::always_inline]] void run(int64_t depth, const Step& step) {
    int64_t k = 0;
    do {
      const int64_t end = smaller(k + steps_at_once * Stride, depth);
      fetch<4>(end - k);
      do {
        step(k);
        k += Stride;
      } while (k != end);
    } while (k != depth);
  }

 private:
  Chores& chores_;
  const int64_t rate_;
  int64_t credit_;
};

template <class Isa>
void finish_chores(Chores& chores) {
  work_across<Fetch>(chores.fetch, INT64_MAX);
  work_across<Move<Isa>>(chores.move, INT64_MAX);
}

}  // namespace
}  // namespace symtensor::detail
