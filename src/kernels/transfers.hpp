// Prefetches and streaming stores, which a kernel interleaves with its arithmetic.
#pragma once

#include "kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

struct PrefetchLine {
  [[gnu::always_inline]] static void line(std::intptr_t address, std::intptr_t /*source*/) {
    prefetch_to_l2(address);
  }
};

template <class Isa>
struct StreamLine {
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
[[gnu::always_inline]] inline void drain_run(LineRun& run, int64_t count) {
  const auto [address, source, lines] = run;
  for (int64_t i = 0; i < count; ++i) Work::line(address + i * line_bytes, source + i * line_bytes);
  run = {address + count * line_bytes, source + count * line_bytes, lines - count};
}

template <class Work>
[[gnu::noinline]] void drain_runs(LineQueue& queue, int64_t lines) {
  LineRun run = queue.current;
  while (lines > 0 && run.lines > 0) {
    const int64_t count = smaller(lines, run.lines);
    drain_run<Work>(run, count);
    lines -= count;
    if (run.lines == 0 && queue.next != queue.end) run = *queue.next++;
  }
  queue.current = run;
}

/// Does the next `Count` lines, or those that are left.
template <class Work, int Count>
[[gnu::always_inline]] inline void drain(LineQueue& queue) {
  if (queue.current.lines > Count) return drain_run<Work>(queue.current, Count);
  if (queue.current.lines > 0) drain_runs<Work>(queue, Count);
}

/// Runs a tile's steps along the depth, and prefetches in between at the pace of the transfers.
class Prefetcher {
 public:
  /// `elements` is the size of the tile.
  Prefetcher(Transfers& transfers, int64_t elements)
      : transfers_(transfers), rate_(transfers.pace * elements), credit_(transfers.credit) {}
  Prefetcher(const Prefetcher&) = delete;
  Prefetcher& operator=(const Prefetcher&) = delete;
  ~Prefetcher() { transfers_.credit = credit_; }

  static constexpr int64_t steps_at_once = 32;

  /// Fetches what so much depth earns, `Lines` at a time.
  template <int Lines>
  [[gnu::always_inline]] void fetch(int64_t depth) {
    for (credit_ += depth * rate_; credit_ > 0; credit_ -= Lines * Transfers::per_line) {
      drain<PrefetchLine, Lines>(transfers_.prefetches);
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
  Transfers& transfers_;
  const int64_t rate_;
  int64_t credit_;
};

template <class Isa>
void finish_transfers(Transfers& transfers) {
  drain_runs<PrefetchLine>(transfers.prefetches, INT64_MAX);
  drain_runs<StreamLine<Isa>>(transfers.stores, INT64_MAX);
}

}  // namespace
}  // namespace symtensor::detail
