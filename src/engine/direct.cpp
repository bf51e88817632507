// Thin products, whose packing would rival their arithmetic. They run in place, one pair of blocks
// after another, in the order in which the largest tensor lies in memory.
#include <algorithm>

#include "engine/conveyor.hpp"
#include "engine/executor.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "support/uncached.hpp"
#include "tensor/blockwise.hpp"

namespace symtensor::detail {
namespace {

// In elements. The plan lists pieces of blocks up to this size, to share them out.
constexpr int64_t piece_size = 1 << 16;
// In real numbers. A deeper product has the time to fetch the lines of C.
constexpr int64_t deepest_uncached = 16;

class DirectExecutor : public Executor {
 public:
  DirectExecutor(const Alignment& alignment, const Kernel& kernel, const DirectWay& way)
      : kernel_(kernel), way_(way), nest_size_(Conveyor::nest_size(way.dtype)) {
    const auto bytes = [&](Slot slot) { return way.elements[slot] * itemsize(way.dtype); };
    for (const Slot slot : {slot_c, slot_a, slot_b}) {
      traffic_.far[slot] = way.heavy[slot] && bytes(slot) > bytes_beyond_cache / 2;
    }
    traffic_.uncached =
        !way.summing && way.depth <= deepest_uncached && bytes(slot_c) > bytes_beyond_cache;

    list_pieces(alignment, way.summing ? way.larger_operand() : slot_c);
    int64_t wanted = way.threads == 1 ? 1 : int64_t{16} * way.threads;
    if (way.summing && wanted > 1) {
      // As many for each thread.
      wanted = way.threads * std::clamp<int64_t>((1 + way.cheap_copies) / way.threads, 1, 16);
      const Structure& c = alignment.structure(term_c);
      partial_ = {c.begin(), c.begin() + round_up(c.end() - c.begin(), 16)};
      over_c_ = over_blocks({&c, &c});
    }
    share_out(wanted);
  }

  void run(const Job& job) const override {
    std::shared_ptr<void> partials;
    if (partial_bytes() > 0) partials = allocate(partial_bytes(), Contents::zeros);
    // The first task has C itself.
    const auto target = [&](int64_t task) {
      if (task == 0 || !partials) return job.c.data;
      return advance(partials.get(), way_.dtype, (task - 1) * partial_.size() - partial_.begin);
    };
    parallel_for(tasks(), way_.threads, [&](int64_t task) {
      run_task(task, {job.a,
                      job.b,
                      {target(task), way_.dtype},
                      job.alpha,
                      way_.summing ? Write::add : job.write});
    });
    for (int64_t task = 1; partials && task < tasks(); ++task) {
      assign(over_c_, job.c, {target(task), way_.dtype}, 1.0, Write::add);
    }
  }

  bool only_adds() const override { return way_.summing; }
  int64_t bytes() const override {
    return bytes_of(pieces_) + bytes_of(loops_) + bytes_of(task_bounds_) + over_c_.bytes();
  }
  int64_t workspace_bytes() const override {
    // Two stages, an addend and a copied matrix.
    return int64_t{4} * way_.threads * nest_size_ * itemsize(way_.dtype) + partial_bytes();
  }

 private:
  struct Piece {
    Triple offsets;
    int64_t multiply_adds;
    int first_loop;
    int loops;
  };
  struct Workspace {
    Conveyor conveyor;
    LoopNest nest;
  };

  int64_t tasks() const { return std::ssize(task_bounds_) - 1; }
  int64_t partial_bytes() const { return (tasks() - 1) * partial_.size() * itemsize(way_.dtype); }

  void list_pieces(const Alignment& alignment, Slot lead) {
    const auto append = [&](const LoopNest& part) {
      const bool known =
          !pieces_.empty() &&
          std::ranges::equal(std::span(loops_).subspan(pieces_.back().first_loop), part.loops);
      if (!known) loops_.insert(loops_.end(), part.loops.begin(), part.loops.end());
      pieces_.push_back({part.offsets, part.multiply_adds(), count(loops_) - count(part.loops),
                         count(part.loops)});
    };
    LoopNest nest;
    for (const Product& product : alignment.products()) {
      alignment.for_each_block(product, std::array{batch, rows, columns, inner},
                               [&](const PerIndex<int>& segments, const PerRole<int>&) {
                                 nest.locate(alignment, segments);
                                 nest.for_each_part(piece_size, way_.heavy, append);
                               });
    }
    std::ranges::stable_sort(pieces_, {}, [&](const Piece& piece) { return piece.offsets[lead]; });
  }

  void share_out(int64_t wanted) {
    int64_t total = 0;
    for (const Piece& piece : pieces_) total += piece.multiply_adds;
    const int64_t share = ceil_div(total, wanted);
    task_bounds_ = {0};
    int64_t done = 0;
    for (int64_t i = 0; i < std::ssize(pieces_); ++i) {
      if (done >= (tasks() + 1) * share) task_bounds_.push_back(i);
      done += pieces_[i].multiply_adds;
    }
    task_bounds_.push_back(std::ssize(pieces_));
  }

  void run_task(int64_t task, const Job& job) const {
    const Borrowed<Workspace> space;
    Conveyor& conveyor = space->conveyor;
    LoopNest& nest = space->nest;
    conveyor.start(kernel_, job, traffic_, way_.summing);
    for (int64_t i = task_bounds_[task]; i < task_bounds_[task + 1]; ++i) {
      poll_interruption();
      const Piece& piece = pieces_[i];
      const auto loops = std::span(loops_).subspan(piece.first_loop, piece.loops);
      nest.offsets = piece.offsets;
      nest.loops.assign(loops.begin(), loops.end());
      if (piece.multiply_adds <= nest_size_) {
        conveyor.push(nest);
      } else {
        nest.for_each_part(nest_size_, way_.heavy,
                           [&](const LoopNest& part) { conveyor.push(part); });
      }
    }
    conveyor.finish();
  }

  const Kernel& kernel_;
  DirectWay way_;
  int64_t nest_size_;
  Conveyor::Traffic traffic_ = {};
  std::vector<Piece> pieces_;
  std::vector<Loop> loops_;
  /// The first piece of each task, and the end.
  std::vector<int64_t> task_bounds_;
  /// In a sum, the offsets of the copy of C that each further task adds to. Else it is empty.
  Range partial_;
  Traversal over_c_;
};

}  // namespace

ExecutorPtr make_direct_executor(const Alignment& alignment, const Kernel& kernel,
                                 const DirectWay& way) {
  return std::make_unique<DirectExecutor>(alignment, kernel, way);
}

}  // namespace symtensor::detail
