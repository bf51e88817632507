#include "tensor/transposition.hpp"

#include <algorithm>
#include <cstdlib>

namespace symtensor::detail {
namespace {

// The table must leave room in the L1 cache for the elements.
constexpr int64_t longest_run = 512;
// The hardware prefetches a stream even if it is shuffled within so many bytes.
constexpr int64_t harmless_shuffle = 2048;

// Follows `entries` with `extent - 1` copies of them, each `moved` one step further.
template <class Entry, class Move>
void repeat(std::vector<Entry>& entries, int64_t extent, const Move& moved) {
  const int64_t period = std::ssize(entries);
  entries.resize(period * extent);
  for (int64_t i = period; i < period * extent; ++i) entries[i] = moved(entries[i - period]);
}

}  // namespace

void Transposition::set_up(std::span<const Loop> loops) {
  if (given_ == loops.data()) return;
  given_ = loops.data();
  std::vector<Loop> sorted(loops.begin(), loops.end());

  std::ranges::sort(sorted, {}, [&](const Loop& loop) { return std::abs(loop.stride[lead_]); });
  table_.assign(1, {});
  loops_.assign(1, {});
  for (const Loop& loop : sorted) {
    const int64_t run = std::ssize(table_);
    if (!continues(loop, run) || (run > 1 && run * loop.extent > longest_run)) {
      loops_.push_back(loop);
      continue;
    }
    repeat(table_, loop.extent, [&](const std::array<int64_t, 2>& from) {
      return std::array{from[0] + loop.stride[1], from[1] + loop.stride[2]};
    });
  }
  loops_[0].extent = std::ssize(table_);
  loops_[0].stride[lead_] = 1;

  const auto step = [&](const Loop& loop) { return loop.stride[lead_ + 1]; };
  std::ranges::sort(sorted, {}, [&](const Loop& loop) { return std::abs(step(loop)); });
  run_ = 1;
  run_starts_.assign(1, 0);
  shuffled_ = 0;
  for (const Loop& loop : sorted) {
    if (step(loop) != loop.stride[lead_]) {
      shuffled_ = std::max(shuffled_, std::abs(step(loop)) * loop.extent);
    }
    if (step(loop) == run_) {
      run_ *= loop.extent;
    } else if (step(loop) != 0) {
      repeat(run_starts_, loop.extent, [&](int64_t start) { return start + step(loop); });
    }
  }
}

UpcomingLines Transposition::list_lines(const Source& source, int64_t offset) {
  const int64_t size = itemsize(source.dtype);
  if (shuffled_ <= harmless_shuffle / size) return {};
  const int64_t bytes = run_ * size;
  lines_.resize(run_starts_.size() * (bytes / cache_line + 2));
  const void** line = lines_.data();
  for (const int64_t start : run_starts_) {
    const char* run = static_cast<const char*>(source.data) + (offset + start) * size;
    const auto skew = static_cast<int64_t>(reinterpret_cast<std::uintptr_t>(run) % cache_line);
    *line++ = run;
    for (int64_t byte = cache_line - skew; byte < bytes; byte += cache_line) *line++ = run + byte;
  }
  return {lines_.data(), line};
}

}  // namespace symtensor::detail
