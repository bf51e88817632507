// The native engine: a blocked GEMM whose packing reads the operands' blocks where they lie, and
// whose micro-kernel writes to the result's.
#include <algorithm>
#include <bit>
#include <optional>

#include "engine/blocking.hpp"
#include "engine/executor.hpp"
#include "engine/lookahead.hpp"
#include "engine/orientation.hpp"
#include "engine/passes.hpp"
#include "engine/schedule.hpp"
#include "engine/window.hpp"
#include "support/interrupt.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {
namespace {

// A smaller tensor is likely in the cache already.
constexpr int64_t least_bytes_to_prefetch = int64_t{4} << 20;
// A deeper product has the time to fetch the lines of C.
constexpr int64_t deepest_uncached = 32;
// In entries. A plan whose tables fit keeps them, as making them would rival its arithmetic.
constexpr int64_t longest_tape = 1 << 16;

struct Work {
  Task task;
  Blocking blocking;
  // Where its windows start on the plan's tape, and a partial result in the buffer of those.
  int64_t tape_position = 0;
  int64_t partial_offset = 0;
  // The columns per entry in the tables of B and C. More than one only if B is read in place.
  int64_t column_step = 1;
};

bool is_separable(const Window& window) { return window.row_runs == 1 && window.column_runs == 1; }

struct Workspace {
  Scratch panels;
  // For the pass that runs, and the next.
  std::array<Tape, 2> tapes;
  Lookahead lookahead;
};

class NativeExecutor : public Executor {
 public:
  NativeExecutor(AlignmentPtr alignment, const Kernel& kernel, const std::array<DType, 3>& dtypes,
                 int threads)
      : alignment_(std::move(alignment)),
        kernel_(kernel),
        dtype_(dtypes[term_c]),
        orientation_(choose_orientation(*alignment_, kernel)) {
    std::vector<Product> products;
    products.reserve(alignment_->products().size());
    double cycles = 0;
    for (const Product& product : alignment_->products()) {
      cycles += estimate_cycles(kernel_, products.emplace_back(orientation_.apply(product)));
    }
    threads_ = threads_for(cycles, threads);
    const auto along_inner = [&](TermId term) {
      return contains(alignment_->fused(inner).indices, alignment_->fastest_index(term));
    };
    const Grain grain = {along_inner(orientation_.a), along_inner(orientation_.b)};
    const int64_t piece = dtypes[orientation_.b] == dtype_
                              ? contiguous_columns(*alignment_, orientation_, kernel_)
                              : 1;
    work_.reserve(products.size());
    for (const Task& task : schedule(kernel_, products, threads_)) {
      const Blocking blocking = choose_blocking(kernel_, dtype_, task.part, grain, threads_);
      work_.push_back(
          {task, blocking, 0, partial_elements_, blocking.b_in_place && !task.partial ? piece : 1});
      if (task.partial) partial_elements_ += task.part[rows].size() * task.part[columns].size();
      panel_bytes_ = std::max(panel_bytes_,
                              bytes_of_b(blocking) + blocking.elements_of_a() * itemsize(dtype_));
    }
    record_tape();
  }

  void run(const Job& job) const override {
    const bool swapped = orientation_.a != term_a;
    const Source& a = swapped ? job.b : job.a;
    const Source& b = swapped ? job.a : job.b;
    std::shared_ptr<void> partials;
    if (partial_elements_ > 0) partials = allocate(partial_elements_ * itemsize(dtype_));
    parallel_for(std::ssize(work_), threads_,
                 [&](int64_t i) { run_work(work_[i], a, b, job, partials.get()); });
    for (const Work& work : work_) {
      if (work.task.partial) add_partial(work, job.c, partials.get());
    }
  }

  int64_t bytes() const override { return bytes_of(work_) + tape_.bytes(); }
  int64_t workspace_bytes() const override {
    return threads_ * panel_bytes_ + partial_elements_ * itemsize(dtype_);
  }

 private:
  int64_t bytes_of_b(const Blocking& blocking) const {
    return round_up(blocking.elements_of_b() * itemsize(dtype_), 64);
  }

  bool prefetches(const Work& work, TermId term) const {
    return work.blocking.prefetches &&
           alignment_->structure(term).stored() * itemsize(dtype_) > least_bytes_to_prefetch;
  }

  bool writes_past_cache(const Work& work) const {
    return work.task.part[inner].size() <= std::min(work.blocking.depth, deepest_uncached) &&
           alignment_->structure(term_c).stored() * itemsize(dtype_) > bytes_beyond_cache;
  }

  struct Windows {
    Window a, b, c;
  };

  void record(Tape& tape, const Work& work, const Pass& pass) const {
    const auto [a, b, row_role, column_role] = orientation_;
    const int64_t l = pass.batch_position;
    if (pass.packs_a) tape.record(*alignment_, {a, l, row_role, pass.rows, inner, pass.inner});
    if (pass.packs_b) {
      tape.record(*alignment_,
                  {b, l, column_role, pass.columns, inner, pass.inner, work.column_step, 1});
    }
    if (work.task.partial) {
      tape.record_dense(pass.rows.size(), pass.columns.size(), work.task.part[columns].size());
    } else {
      tape.record(*alignment_,
                  {term_c, l, row_role, pass.rows, column_role, pass.columns, 1, work.column_step});
    }
  }

  static Windows play(const Tape& tape, int64_t& position, const Pass& pass) {
    return {pass.packs_a ? tape.play(position) : Window{},
            pass.packs_b ? tape.play(position) : Window{}, tape.play(position)};
  }

  void record_tape() {
    int64_t least = 0;
    for (const Work& work : work_) {
      const Product& part = work.task.part;
      const int64_t sides = part[rows].size() + part[inner].size() + part[columns].size();
      least = capped_sum(least, capped_product(part[batch].size(), 2 * sides + 24));
    }
    if (least > longest_tape) return;
    for (Work& work : work_) {
      work.tape_position = tape_.size();
      for_each_pass(work.task.part, work.blocking, [&](const Pass& pass) {
        if (tape_.size() <= longest_tape) record(tape_, work, pass);
      });
    }
    if (tape_.size() > longest_tape) tape_ = {};
  }

  // Each pass is run once the next is known, so that it can prefetch for that one.
  void run_work(const Work& work, const Source& a, const Source& b, const Job& job,
                void* partials) const {
    const Borrowed<Workspace> taken;
    Workspace& space = *taken;
    void* packed_b = space.panels.reserve(panel_bytes_);
    void* packed_a = static_cast<std::byte*>(packed_b) + bytes_of_b(work.blocking);
    const Product& part = work.task.part;

    const auto run_pass = [&](const Pass& pass, const Windows& windows) {
      void* strip = advance(packed_a, dtype_, pass.place);
      Factor left = {strip, nullptr, nullptr};
      Factor right = {packed_b, nullptr, nullptr};
      if (work.column_step > 1 || (work.blocking.b_in_place && b.dtype == dtype_ &&
                                   is_separable(windows.b) && kernel_.is_contiguous(windows.b))) {
        right = {b.data, windows.b.row_offsets, windows.b.column_offsets};
      } else if (pass.packs_b) {
        kernel_.pack_b[static_cast<int>(b.dtype)](b.data, windows.b, packed_b);
      }
      if (work.blocking.a_in_place && a.dtype == dtype_ && is_separable(windows.a)) {
        left = {a.data, windows.a.row_offsets, windows.a.column_offsets};
      } else if (pass.packs_a) {
        kernel_.pack_a[static_cast<int>(a.dtype)](a.data, windows.a, strip);
      }
      void* c = job.c.data;
      if (work.task.partial) {
        const int64_t corner = (pass.rows.begin - part[rows].begin) * part[columns].size() +
                               pass.columns.begin - part[columns].begin;
        c = advance(partials, dtype_, work.partial_offset + corner);
      }
      const bool add =
          pass.inner.begin > part[inner].begin || (job.write == Write::add && !work.task.partial);
      Window into = windows.c;
      into.columns = pass.columns.size();
      kernel_.update({left,
                      right,
                      pass.inner.size(),
                      c,
                      into,
                      {job.alpha.real(), job.alpha.imag(), a.conjugated, b.conjugated},
                      add,
                      !add && writes_past_cache(work),
                      std::countr_zero(static_cast<std::uint64_t>(work.column_step)),
                      space.lookahead.lines()});
      space.lookahead.clear();
    };

    std::optional<std::pair<Pass, Windows>> waiting;
    int64_t position = work.tape_position;
    int turn = 0;
    space.lookahead.clear();
    for_each_pass(part, work.blocking, [&](const Pass& pass) {
      poll_interruption();
      Tape& own = space.tapes[turn ^= 1];
      if (tape_.size() == 0) {
        own.rewind();
        record(own, work, pass);
        position = 0;
      }
      const Windows windows = play(tape_.size() == 0 ? own : tape_, position, pass);
      if (waiting) {
        if (pass.packs_b && prefetches(work, orientation_.b)) {
          space.lookahead.add(b.data, b.dtype, windows.b);
        }
        if (pass.packs_a && prefetches(work, orientation_.a)) {
          space.lookahead.add(a.data, a.dtype, windows.a);
        }
        run_pass(waiting->first, waiting->second);
      }
      waiting = {pass, windows};
    });
    if (waiting) run_pass(waiting->first, waiting->second);
    if (writes_past_cache(work)) finish_stores_past_cache();
  }

  void add_partial(const Work& work, Target c, const void* partials) const {
    const Product& part = work.task.part;
    Tape tape;
    tape.record(*alignment_, {term_c, part[batch].begin, orientation_.row_role, part[rows],
                              orientation_.column_role, part[columns]});
    int64_t position = 0;
    const Window window = tape.play(position);
    with_type(dtype_, [&]<class T>(T) {
      const T* from = static_cast<const T*>(partials) + work.partial_offset;
      for (int64_t i = 0, r = 0; i < window.rows; ++i) {
        if (i == window.row_bounds[r + 1]) ++r;
        for (int64_t j = 0, run = 0; j < window.columns; ++j) {
          if (j == window.column_bounds[run + 1]) ++run;
          static_cast<T*>(c.data)[window.row_offsets[run * window.rows + i] +
                                  window.column_offsets[r * window.columns + j]] += *from++;
        }
      }
    });
  }

  AlignmentPtr alignment_;
  const Kernel& kernel_;
  DType dtype_;
  Orientation orientation_;
  int threads_ = 1;
  std::vector<Work> work_;
  Tape tape_;
  int64_t panel_bytes_ = 0;
  int64_t partial_elements_ = 0;
};

}  // namespace

ExecutorPtr make_native_executor(AlignmentPtr alignment, const Kernel& kernel,
                                 const std::array<DType, 3>& dtypes, int threads) {
  return std::make_unique<NativeExecutor>(std::move(alignment), kernel, dtypes, threads);
}

}  // namespace symtensor::detail
