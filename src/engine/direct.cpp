// Shallow products in which each block of C comes from one block of A and one of B. Packing would
// rival their arithmetic, so they run in place, and in the order in which C lies in memory.
#include <algorithm>

#include "engine/conveyor.hpp"
#include "engine/executor.hpp"
#include "engine/schedule.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {
namespace {

// In elements. The plan lists pieces of blocks up to this size, to share them out.
constexpr int64_t piece_size = 1 << 16;
// This keeps a plan under some 20 MiB.
constexpr double most_blocks = 1 << 17;
// In real numbers. A deeper product has the time to fetch the lines of C.
constexpr int64_t deepest_uncached = 16;

int64_t reals(DType dtype, int64_t elements) { return is_complex(dtype) ? 2 * elements : elements; }

Heavy find_heavy(const Alignment& alignment) {
  const int64_t eighth = alignment.elements_written() / 8;
  return {true, alignment.structure(term_a).elements() > eighth,
          alignment.structure(term_b).elements() > eighth};
}

int64_t greatest_depth(const Alignment& alignment) {
  int64_t depth = 0;
  for (const Product& product : alignment.products())
    depth = std::max(depth, product[inner].size());
  return depth;
}

int tuples_in(const FusedIndex& fused, const Range& range) {
  return fused.tuple_at(range.end - 1) - fused.tuple_at(range.begin) + 1;
}

// Of the largest blocks of the largest product.
Nest largest_nest(const Alignment& alignment) {
  const Product& product = *std::ranges::max_element(alignment.products(), {}, multiply_adds);
  PerIndex<int> segments = {};
  for (const Role role : {batch, rows, inner, columns}) {
    const FusedIndex& fused = alignment.fused(role);
    const auto size = [&](int tuple) { return fused.starts[tuple + 1] - fused.starts[tuple]; };
    int largest = fused.tuple_at(product[role].begin);
    for (int tuple = largest; fused.starts[tuple] < product[role].end; ++tuple) {
      if (size(tuple) > size(largest)) largest = tuple;
    }
    fused.select(largest, segments);
  }
  Nest nest;
  nest.locate(alignment, segments);
  return nest;
}

class DirectExecutor : public Executor {
 public:
  DirectExecutor(const Alignment& alignment, const Kernel& kernel, DType dtype, int threads)
      : kernel_(kernel), heavy_(find_heavy(alignment)), nest_size_(Conveyor::nest_size(dtype)) {
    Nest nest;
    double cycles = 0;
    for (const Product& product : alignment.products()) {
      cycles += estimate_cycles(kernel, product);
      alignment.for_each_block(product, std::array{batch, rows, columns, inner},
                               [&](const PerIndex<int>& segments, const PerRole<int>&) {
                                 nest.locate(alignment, segments);
                                 nest.for_each_part(piece_size, heavy_,
                                                    [&](const Nest& part) { append(part); });
                               });
    }
    std::ranges::sort(pieces_, {}, [](const Piece& piece) { return piece.offsets[slot_c]; });
    threads_ = threads_for(cycles, threads);
    const int64_t written = alignment.elements_written();
    share_out(threads_ == 1 ? written : written / (int64_t{16} * threads_));

    const Triple sizes = {written, alignment.structure(term_a).elements(),
                          alignment.structure(term_b).elements()};
    for (const Slot slot : {slot_c, slot_a, slot_b}) {
      traffic_.far[slot] = heavy_[slot] && sizes[slot] * itemsize(dtype) > least_bytes_to_prefetch;
    }
    traffic_.uncached = written * itemsize(dtype) > bytes_beyond_cache &&
                        reals(dtype, greatest_depth(alignment)) <= deepest_uncached;
    workspace_bytes_ = int64_t{2} * threads_ * nest_size_ * itemsize(dtype);
  }

  void run(const Job& job) const override {
    parallel_for(std::ssize(tasks_) - 1, threads_, [&](int64_t task) {
      const Borrowed<Workspace> space;
      Conveyor& conveyor = space->conveyor;
      Nest& nest = space->nest;
      conveyor.start(kernel_, job, traffic_);
      for (int64_t i = tasks_[task]; i < tasks_[task + 1]; ++i) {
        poll_interruption();
        const Piece& piece = pieces_[i];
        const auto loops = std::span(loops_).subspan(piece.first_loop, piece.loops);
        nest.offsets = piece.offsets;
        nest.loops.assign(loops.begin(), loops.end());
        if (piece.elements * loops.front().extent <= nest_size_) {
          conveyor.push(nest);
        } else {
          nest.for_each_part(nest_size_, heavy_, [&](const Nest& part) { conveyor.push(part); });
        }
      }
      conveyor.finish();
    });
  }

  int64_t bytes() const override { return bytes_of(pieces_) + bytes_of(loops_) + bytes_of(tasks_); }
  int64_t workspace_bytes() const override { return workspace_bytes_; }

 private:
  struct Piece {
    Triple offsets;
    /// Of C.
    int64_t elements;
    int first_loop;
    int loops;
  };
  struct Workspace {
    Conveyor conveyor;
    Nest nest;
  };

  void append(const Nest& nest) {
    const bool known =
        !pieces_.empty() &&
        std::ranges::equal(std::span(loops_).subspan(pieces_.back().first_loop), nest.loops);
    if (!known) loops_.insert(loops_.end(), nest.loops.begin(), nest.loops.end());
    pieces_.push_back({nest.offsets, nest.elements(slot_c), count(loops_) - count(nest.loops),
                       count(nest.loops)});
  }

  void share_out(int64_t elements_per_task) {
    int64_t load = 0;
    for (int64_t i = 0; i < std::ssize(pieces_); ++i) {
      if (load > elements_per_task) {
        tasks_.push_back(i);
        load = 0;
      }
      load += pieces_[i].elements;
    }
    tasks_.push_back(std::ssize(pieces_));
  }

  const Kernel& kernel_;
  Heavy heavy_;
  int64_t nest_size_;
  Conveyor::Traffic traffic_ = {};
  int threads_ = 1;
  int64_t workspace_bytes_ = 0;
  std::vector<Piece> pieces_;
  std::vector<Loop> loops_;
  /// The first piece of each, and the end.
  std::vector<int64_t> tasks_ = {0};
};

}  // namespace

bool can_be_direct(const Alignment& alignment, const std::array<DType, 3>& dtypes) {
  if (dtypes[term_a] != dtypes[term_c] || dtypes[term_b] != dtypes[term_c]) return false;
  const FusedIndex& summed = alignment.fused(inner);
  return count(summed.indices) <= 1 && !alignment.products().empty() &&
         std::ranges::all_of(alignment.products(), [&](const Product& product) {
           return tuples_in(summed, product[inner]) == 1;
         });
}

// The limits are where the two executors break even, on contractions of random shapes.
bool is_faster_direct(const Alignment& alignment, const Kernel& kernel, DType dtype) {
  const Heavy heavy = find_heavy(alignment);
  // Else both operands are used so often that packing them costs little.
  const bool thin = heavy[slot_a] || heavy[slot_b];
  if (reals(dtype, greatest_depth(alignment)) > (thin ? 64 : 8)) return false;

  double blocks = 0;
  for (const Product& product : alignment.products()) {
    double own = 1;
    for (const Role role : {batch, rows, columns})
      own *= tuples_in(alignment.fused(role), product[role]);
    blocks += own;
  }
  if (blocks > most_blocks) return false;

  Nest nest = largest_nest(alignment);
  nest.shrink(Conveyor::nest_size(dtype), heavy);
  const Roles roles = assign_roles(nest);
  // Only a small matrix, which stays the same, is worth copying to make its rows contiguous.
  const int64_t matrix = nest.loops.front().extent * roles.line->extent;
  if (!roles.in_place && (heavy[roles.b] || nest.elements(roles.b) > matrix)) return false;
  // The native executor loses time on unequal sectors, and on lines that end within a vector.
  const bool reduced = alignment.structure(term_c).is_reduced();
  if (!thin && reduced && roles.line->extent % kernel.lanes == 0) return false;
  // A call of the kernel must outweigh its set-up.
  const int64_t mean_block = alignment.elements_written() / static_cast<int64_t>(blocks);
  const int64_t per_call = roles.line->extent * roles.rows->extent * roles.repeat->extent;
  const int64_t least = !thin ? 512 : reduced ? 100 : 16;
  return reals(dtype, std::min(per_call, mean_block)) >= least;
}

ExecutorPtr make_direct_executor(const Alignment& alignment, const Kernel& kernel, DType dtype,
                                 int threads) {
  return std::make_unique<DirectExecutor>(alignment, kernel, dtype, threads);
}

}  // namespace symtensor::detail
