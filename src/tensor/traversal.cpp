#include "tensor/traversal.hpp"

#include <algorithm>
#include <cstdlib>

#include "support/interrupt.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"
#include "support/uncached.hpp"
#include "tensor/transposition.hpp"

namespace symtensor::detail {
namespace {

// In elements. A piece takes some tens of microseconds, which pays for waking a thread.
constexpr int64_t piece_size = 1 << 16;
// A sum into a target this small is shared out through private copies of the target.
constexpr int64_t small_target = 1 << 12;
constexpr int64_t most_partial_sums = 64;
// A transposition is cut into tiles that stay in the L2 cache, so that no line is fetched twice.
constexpr int64_t tile_size = 1 << 15;
constexpr int64_t elements_per_line = 8;

int64_t volume(std::span<const Loop> loops) {
  int64_t elements = 1;
  for (const Loop& loop : loops) elements *= loop.extent;
  return elements;
}

// Calls `rest` on each half of a loop. Halves end on whole cache lines.
template <class Rest>
void halve(Loop& loop, const Triple& offsets, const Rest& rest) {
  const int64_t whole = loop.extent;
  const int64_t half =
      whole > 4 * elements_per_line ? round_up(whole / 2, elements_per_line) : whole / 2;
  loop.extent = half;
  rest(offsets);
  loop.extent = whole - half;
  rest(moved(offsets, loop, half));
  loop.extent = whole;
}

// Whether `other` runs through some operand in smaller steps than `inner` does.
bool crosses(const Loop& inner, const Loop& other) {
  for (int i = 0; i < 3; ++i) {
    if (other.stride[i] != 0 && std::abs(other.stride[i]) < std::abs(inner.stride[i])) return true;
  }
  return false;
}

bool transposes(std::span<const Loop> loops) {
  return loops.size() > 1 && crosses(loops[0], loops[1]);
}

// Sorts the loops, innermost first, and merges neighbours. Returns those that remain.
std::span<Loop> normalize(std::span<Loop> loops, int lead) {
  int busy = 0;
  for (const Loop& loop : loops) {
    if (loop.extent != 1) loops[busy++] = loop;
  }
  loops = loops.first(busy);
  std::ranges::sort(loops, {}, [&](const Loop& loop) {
    const int64_t step = std::abs(loop.stride[lead]);
    return std::pair(step != 0 ? step : std::abs(loop.stride[2]), loop.stride);
  });
  int kept = 0;
  for (const Loop& loop : loops) {
    if (kept > 0 && moved({}, loops[kept - 1], loops[kept - 1].extent) == loop.stride) {
      loops[kept - 1].extent *= loop.extent;
    } else {
      loops[kept++] = loop;
    }
  }
  loops = loops.first(kept);
  // The second loop should be the one along which the other operands are contiguous.
  int second = 0;
  for (int i = 1; i < kept; ++i) {
    if (crosses(loops[0], loops[i]) && (second == 0 || crosses(loops[second], loops[i]))) {
      second = i;
    }
  }
  if (second > 1) {
    std::rotate(loops.begin() + 1, loops.begin() + second, loops.begin() + second + 1);
  }
  return loops;
}

// How far a loop reaches in the operand where it is most compact.
int64_t least_reach(const Loop& loop) {
  int64_t step = max_elements;
  for (const int64_t stride : loop.stride) {
    if (stride != 0) step = std::min(step, std::abs(stride));
  }
  return capped_product(step, loop.extent - 1);
}

}  // namespace

Traversal Traversal::summing(int64_t target_size) {
  Traversal traversal;
  traversal.summing_ = true;
  traversal.target_size_ = target_size;
  return traversal;
}

Traversal Traversal::flat(int64_t size) {
  Traversal traversal;
  Loop loop = {size, {1, 1, 1}};
  traversal.add({}, {&loop, 1});
  return traversal;
}

bool Traversal::has_partial_sums() const {
  return summing_ && target_size_ >= 0 && target_size_ <= small_target;
}

void Traversal::add(const Triple& offsets, std::span<Loop> loops, bool negated) {
  if (volume(loops) == 0) return;
  negating_ = negated;
  negates_ = negates_ || negated;
  if (summing_ && !has_partial_sums()) return split_target(offsets, loops);
  split_nest(offsets, normalize(loops, summing_ ? 1 : 0));
}

// Cuts the target first, and by its own shape alone, so that nests that meet there are cut alike,
// and equal offsets mark the pieces that one thread must own. Then cuts long sums, which would
// lose digits in one chain of additions.
void Traversal::split_target(const Triple& offsets, std::span<Loop> loops) {
  int64_t reached = 1;
  Loop* widest = nullptr;
  Loop* widest_summed = nullptr;
  for (Loop& loop : loops) {
    if (loop.extent == 1) continue;
    if (loop.stride[0] == 0) {
      if (widest_summed == nullptr || least_reach(loop) > least_reach(*widest_summed)) {
        widest_summed = &loop;
      }
      continue;
    }
    reached *= loop.extent;
    if (widest == nullptr || std::abs(loop.stride[0]) > std::abs(widest->stride[0])) widest = &loop;
  }
  const auto split_half = [&](const Triple& half) { split_target(half, loops); };
  if (reached > small_target / 2) return halve(*widest, offsets, split_half);
  if (volume(loops) / reached > piece_size) return halve(*widest_summed, offsets, split_half);
  std::vector<Loop> copy(loops.begin(), loops.end());
  append(offsets, normalize(copy, 1), volume(loops));
}

void Traversal::split_nest(const Triple& offsets, std::span<Loop> loops) {
  const int64_t elements = volume(loops);
  if (elements <= (transposes(loops) ? tile_size : piece_size))
    return append(offsets, loops, elements);
  // This leaves the longest contiguous runs in all operands.
  Loop& widest = *std::ranges::max_element(loops, {}, least_reach);
  halve(widest, offsets, [&](const Triple& half) { split_nest(half, loops); });
}

void Traversal::append(const Triple& offsets, std::span<const Loop> loops, int64_t elements) {
  elements_ += elements;
  Piece piece = {offsets, elements, count(loops_), static_cast<std::int16_t>(loops.size()),
                 negating_};
  if (!pieces_.empty() && pieces_.back().loops == piece.loops) {
    Piece& last = pieces_.back();
    const auto known = std::span(loops_).subspan(last.first_loop, last.loops);
    const bool same_line = piece.loops == 1 && known[0].stride == loops[0].stride;
    const bool may_join = (!summing_ || has_partial_sums()) && last.negated == negating_;
    if (same_line && may_join && last.elements + elements <= piece_size &&
        moved(last.offsets, known[0], last.elements) == offsets) {
      last.elements += elements;
      return;
    }
    if (same_line || std::ranges::equal(known, loops)) piece.first_loop = last.first_loop;
  }
  if (piece.first_loop == count(loops_)) loops_.insert(loops_.end(), loops.begin(), loops.end());
  pieces_.push_back(piece);
}

void Traversal::finish() {
  if (has_partial_sums()) return;
  std::ranges::stable_sort(pieces_, {}, [](const Piece& piece) { return piece.offsets[0]; });
}

std::vector<int64_t> Traversal::tasks(int64_t elements_per_task) const {
  const bool owned = summing_ && !has_partial_sums();
  std::vector<int64_t> bounds = {0};
  int64_t load = 0;
  for (int64_t i = 0; i < std::ssize(pieces_); ++i) {
    if (load >= elements_per_task &&
        !(owned && pieces_[i].offsets[0] == pieces_[i - 1].offsets[0])) {
      bounds.push_back(i);
      load = 0;
    }
    load += pieces_[i].elements;
  }
  bounds.push_back(std::ssize(pieces_));
  return bounds;
}

void Traversal::run_pieces(std::span<const Piece> pieces, Target target, SourcePair sources,
                           Kernel kernel) const {
  const int lead = summing_ ? 1 : 0;
  const Source* fetched = elements_ > piece_size ? sources[lead] : nullptr;
  // One serves the tile that runs, and the other the next.
  std::array tiles = {Transposition(lead), Transposition(lead)};
  UpcomingLines upcoming;
  const auto prepare = [&](std::size_t number) {
    upcoming = {};
    if (fetched == nullptr || number == pieces.size()) return false;
    const Piece& piece = pieces[number];
    const auto loops = std::span(loops_).subspan(piece.first_loop, piece.loops);
    Transposition& tile = tiles[number % 2];
    if (piece.elements > tile_size || !transposes(loops) || !tile.suits(loops)) return false;
    tile.set_up(loops);
    upcoming = tile.list_lines(*fetched, piece.offsets[lead + 1]);
    return true;
  };
  bool is_tile = prepare(0);
  for (std::size_t number = 0; number < pieces.size(); ++number) {
    const Piece& piece = pieces[number];
    auto loops = std::span(loops_).subspan(piece.first_loop, piece.loops);
    if (elements_ > piece_size) poll_interruption();
    // What the last kernel has left. Loads, as the processor drops prefetches that come this thick.
    for (; upcoming.next != upcoming.end; ++upcoming.next) {
      static_cast<void>(*static_cast<const volatile char*>(*upcoming.next));
    }
    InnerLoops inner;
    inner.negated = piece.negated;
    inner.uncached = elements_ * itemsize(target.dtype) > bytes_beyond_cache;
    if (std::exchange(is_tile, prepare(number + 1))) {
      loops = tiles[number % 2].loops();
      inner.table = tiles[number % 2].table();
      inner.upcoming = &upcoming;
    }
    std::copy_n(loops.begin(), std::min(count(loops), 3), inner.begin());
    if (piece.loops == 1) inner[0].extent = piece.elements;
    const auto descend = [&](const auto& self, int depth, const Triple& offsets) -> void {
      if (depth < 3) return kernel(target.data, offsets, inner);
      if (depth > 3) poll_interruption();
      for (int64_t i = 0; i < loops[depth].extent; ++i) {
        self(self, depth - 1, moved(offsets, loops[depth], i));
      }
    };
    descend(descend, count(loops) - 1, piece.offsets);
  }
  finish_stores_past_cache();
}

void Traversal::run(Target target, SourcePair sources, Kernel kernel) const {
  if (elements_ <= piece_size) return run_pieces(pieces_, target, sources, kernel);
  const std::vector<int64_t> bounds =
      tasks(std::max(piece_size / 2, elements_ / most_partial_sums));
  const int64_t total = std::ssize(bounds) - 1;
  const int64_t partial_size = has_partial_sums() ? round_up(target_size_, 16) : 0;
  const int64_t partial_bytes = total * partial_size * itemsize(target.dtype);
  const std::shared_ptr<void> partials = allocate(partial_bytes, Contents::zeros);

  parallel_for(total, available_threads(), [&](int64_t task) {
    void* into = partial_size == 0 ? target.data
                                   : advance(partials.get(), target.dtype, task * partial_size);
    run_pieces(std::span(pieces_).subspan(bounds[task], bounds[task + 1] - bounds[task]),
               {into, target.dtype}, sources, kernel);
  });
  with_type(target.dtype, [&]<class T>(T) {
    for (int64_t task = 0; task < total && partial_size > 0; ++task) {
      const T* partial = static_cast<const T*>(partials.get()) + task * partial_size;
      for (int64_t i = 0; i < target_size_; ++i) static_cast<T*>(target.data)[i] += partial[i];
    }
  });
}

}  // namespace symtensor::detail
