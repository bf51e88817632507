// A list of strided loop nests over a target and up to two sources, ordered for the cache and cut
// up for threads. Every operation without a matrix product in it is a Traversal and a kernel.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "support/function_ref.hpp"
#include "tensor/element.hpp"

namespace symtensor::detail {

/// One number each for the target, the first source and the second.
using Triple = std::array<int64_t, 3>;

struct Loop {
  int64_t extent = 1;
  Triple stride = {};
  bool operator==(const Loop&) const = default;
};

constexpr Triple moved(const Triple& offsets, const Loop& loop, int64_t steps) {
  return {offsets[0] + steps * loop.stride[0], offsets[1] + steps * loop.stride[1],
          offsets[2] + steps * loop.stride[2]};
}

/// Cache lines that a kernel prefetches, one for each line that it writes.
struct UpcomingLines {
  const void* const* next = nullptr;
  const void* const* end = nullptr;

  void prefetch_one() {
    if (next != end) __builtin_prefetch(*next++, 0, 2);
  }
};

/// What a kernel gets at a time: three loops, innermost first.
struct InnerLoops : std::array<Loop, 3> {
  /// If not null, the innermost loop runs through the target in steps of 1 (in a sum, 0), and
  /// through the sources by these offsets.
  const std::array<int64_t, 2>* table = nullptr;
  /// With a table: the source of the next tile.
  UpcomingLines* upcoming = nullptr;
  /// Whether the target is too large for the cache to be worth writing through.
  bool uncached = false;
  /// Whether the nest has a fermionic sign of -1.
  bool negated = false;
};

/// Null where there is none.
using SourcePair = std::array<const Source*, 2>;

class Traversal {
 public:
  /// Each target element is met once.
  Traversal() = default;
  /// Target elements may be met again, so kernels must add. Two nests reach either the same
  /// elements, through the same loops, or none in common. `target_size` is the size of the target
  /// if its offsets are 0, 1, 2, ..., else -1.
  static Traversal summing(int64_t target_size);
  /// Offsets 0 to `size` of all three.
  static Traversal flat(int64_t size);

  /// Adds a nest; `loops` may be in any order, and is used as scratch. Only the kernels that take
  /// a factor alpha can run one that is `negated`.
  void add(const Triple& offsets, std::span<Loop> loops, bool negated = false);
  /// Call once, after the last `add` to a summing traversal.
  void finish();

  int64_t elements() const { return elements_; }
  bool negates() const { return negates_; }
  int64_t bytes() const { return bytes_of(pieces_) + bytes_of(loops_); }

  /// Calls `kernel(target, offsets, inner)`, and fetches for it from the sources. Sums
  /// come out the same for any number of threads.
  using Kernel = FunctionRef<void(void*, const Triple&, const InnerLoops&)>;
  void run(Target target, SourcePair sources, Kernel kernel) const;

 private:
  struct Piece {
    Triple offsets;
    int64_t elements;
    /// Its loops, innermost first. A single loop has the extent `elements`.
    int first_loop;
    std::int16_t loops;
    bool negated;
  };

  bool has_partial_sums() const;
  void split_target(const Triple& offsets, std::span<Loop> loops);
  void split_nest(const Triple& offsets, std::span<Loop> loops);
  void append(const Triple& offsets, std::span<const Loop> loops, int64_t elements);
  /// The first piece of each task, and the end.
  std::vector<int64_t> tasks(int64_t elements_per_task) const;
  void run_pieces(std::span<const Piece> pieces, Target target, SourcePair sources,
                  Kernel kernel) const;

  std::vector<Piece> pieces_;
  std::vector<Loop> loops_;
  int64_t elements_ = 0;
  bool summing_ = false;
  /// Of any nest, and of the one that is being added.
  bool negates_ = false;
  bool negating_ = false;
  int64_t target_size_ = -1;
};

}  // namespace symtensor::detail
