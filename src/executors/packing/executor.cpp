#include "executors/packing/executor.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "executors/packing/negation.hpp"
#include "executors/packing/passes.hpp"
#include "executors/packing/patches.hpp"
#include "executors/packing/prefetch_list.hpp"
#include "executors/packing/scatter_buffer.hpp"
#include "executors/packing/schedule.hpp"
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
// Two tables of this size, as for the large tensors of a thin product, fit the cache of plans.
constexpr int64_t most_bytes_of_table = int64_t{10} << 20;

struct BlockedTask {
  Task task;
  Blocking blocking;
  // Where its scatter vectors start among the kept ones, and a partial result among those.
  int64_t kept_position = 0;
  int64_t partial_offset = 0;
  // The columns per entry in the tables of B and C. More than one only if B is read in place.
  int64_t column_step = 1;
};

bool is_separable(const ScatterMatrix& matrix) {
  return matrix.row_runs == 1 && matrix.column_runs == 1;
}

struct Workspace {
  Scratch panels;
  // For the pass that runs, and the next.
  std::array<ScatterBuffer, 2> buffers;
  PrefetchList prefetch_list;
  PatchMover mover;
  // If C goes by patches, the kernel writes a pass here, and the mover takes it on to C.
  Scratch c_buffer;
};

class PackingExecutor : public Executor {
 public:
  PackingExecutor(AlignmentPtr alignment, const Kernel& kernel, const PackingStrategy& strategy,
                  int threads)
      : alignment_(std::move(alignment)),
        kernel_(kernel),
        dtype_(strategy.dtypes[term_c]),
        orientation_(strategy.orientation) {
    std::vector<Product> products;
    products.reserve(alignment_->products().size());
    double cycles = 0;
    for (const Product& product : alignment_->products()) {
      cycles += estimate_cycles(kernel_, products.emplace_back(orientation_.apply(product)));
    }
    threads_ = threads_for(cycles, threads);
    const Accesses access = make_block_tables(strategy.access);
    const int64_t piece = strategy.dtypes[orientation_.b] == dtype_ && !access.c.negates
                              ? contiguous_columns(*alignment_, orientation_, kernel_)
                              : 1;
    work_.reserve(products.size());
    for (const Task& task : schedule(kernel_, products, threads_)) {
      const Blocking blocking = choose_blocking(kernel_, dtype_, task.part, access, threads_);
      work_.push_back(
          {task, blocking, 0, partial_elements_, blocking.b_in_place && !task.partial ? piece : 1});
      if (task.partial) partial_elements_ += task.part[rows].size() * task.part[columns].size();
      panel_bytes_ = std::max(panel_bytes_,
                              bytes_of_b(blocking) + blocking.elements_of_a() * itemsize(dtype_));
    }
    keep_scatter_vectors();
  }

  void run(const Job& job) const override {
    const bool swapped = orientation_.a != term_a;
    const Source& a = swapped ? job.b : job.a;
    const Source& b = swapped ? job.a : job.b;
    std::shared_ptr<void> partials;
    if (partial_elements_ > 0) partials = allocate(partial_elements_ * itemsize(dtype_));
    parallel_for(std::ssize(work_), threads_,
                 [&](int64_t i) { run_work(work_[i], a, b, job, partials.get()); });
    for (const BlockedTask& work : work_) {
      if (work.task.partial) add_partial(work, job.c, partials.get());
    }
  }

  int64_t bytes() const override {
    int64_t bytes = bytes_of(work_) + kept_.bytes();
    for (const auto& table : tables_) bytes += table ? table->bytes() : 0;
    return bytes;
  }
  int64_t workspace_bytes() const override {
    return threads_ * panel_bytes_ + partial_elements_ * itemsize(dtype_);
  }

 private:
  // A tensor whose table would be too large goes by scatter vectors after all.
  Accesses make_block_tables(Accesses access) {
    const auto make = [&](TensorAccess& own, TermId term, Role down, Role across) {
      if (!own.by_patches) return;
      tables_[term] = BlockTable::if_small(*alignment_, term, down, across, most_bytes_of_table);
      own.by_patches = tables_[term].has_value();
    };
    const auto [a, b, row_role, column_role] = orientation_;
    make(access.a, a, row_role, inner);
    make(access.b, b, column_role, inner);
    make(access.c, term_c, row_role, column_role);
    return access;
  }

  bool buffers_c(const BlockedTask& work) const { return tables_[term_c] && !work.task.partial; }
  // An odd number of tiles, so that the rows fall on different sets of the cache.
  int64_t leading_of_c_buffer(const Pass& pass) const {
    return (ceil_div(pass.columns.size(), kernel_.tile_columns) | 1) * kernel_.tile_columns;
  }

  int64_t bytes_of_b(const Blocking& blocking) const {
    return round_up(blocking.elements_of_b() * itemsize(dtype_), 64);
  }

  bool is_in_memory(TermId term) const {
    return alignment_->structure(term).stored() * itemsize(dtype_) > least_bytes_to_prefetch;
  }

  bool prefetches(const BlockedTask& work, TermId term) const {
    return work.blocking.prefetches && !tables_[term] && is_in_memory(term);
  }

  bool writes_past_cache(const BlockedTask& work) const {
    return !tables_[term_c] && !alignment_->negates(term_c) &&
           work.task.part[inner].size() <= std::min(work.blocking.depth, deepest_uncached) &&
           alignment_->structure(term_c).stored() * itemsize(dtype_) > bytes_beyond_cache;
  }

  struct Matrices {
    ScatterMatrix a, b, c;
  };

  void append(ScatterBuffer& buffer, const BlockedTask& work, const Pass& pass) const {
    const auto append_part = [&](TermId term, int64_t row_step, int64_t column_step) {
      Submatrix part = part_of(term, pass);
      part.row_step = row_step;
      part.column_step = column_step;
      buffer.append(*alignment_, part);
    };
    if (pass.packs_a && !tables_[orientation_.a]) append_part(orientation_.a, 1, 1);
    if (pass.packs_b && !tables_[orientation_.b]) append_part(orientation_.b, work.column_step, 1);
    if (work.task.partial) {
      buffer.append_dense(pass.rows.size(), pass.columns.size(), work.task.part[columns].size());
    } else if (buffers_c(work)) {
      buffer.append_dense(pass.rows.size(), round_up(pass.columns.size(), kernel_.lanes),
                          leading_of_c_buffer(pass));
    } else {
      append_part(term_c, 1, work.column_step);
    }
  }

  Matrices read(const ScatterBuffer& buffer, int64_t& position, const Pass& pass) const {
    const auto next = [&](bool packs, TermId term) {
      return packs && !tables_[term] ? buffer.read(position) : ScatterMatrix{};
    };
    return {next(pass.packs_a, orientation_.a), next(pass.packs_b, orientation_.b),
            buffer.read(position)};
  }

  void keep_scatter_vectors() {
    int64_t least = 0;
    for (const BlockedTask& work : work_) {
      const Product& part = work.task.part;
      const int64_t sides = part[rows].size() + part[inner].size() + part[columns].size();
      least = capped_sum(least, capped_product(part[batch].size(), 2 * sides + 24));
    }
    if (least > most_kept_offsets) return;
    for (BlockedTask& work : work_) {
      work.kept_position = kept_.size();
      for_each_pass(work.task.part, work.blocking, [&](const Pass& pass) {
        if (kept_.size() <= most_kept_offsets) append(kept_, work, pass);
      });
    }
    if (kept_.size() > most_kept_offsets) kept_ = {};
  }

  // What the passes of one task share.
  struct Run {
    const BlockedTask& work;
    const Source &a, &b;
    const Job& job;
    void* partials;
    Workspace& space;
  };

  // The part of a tensor's matrix that a pass reaches.
  Submatrix part_of(TermId term, const Pass& pass) const {
    const auto [a, b, row_role, column_role] = orientation_;
    const int64_t l = pass.batch_position;
    if (term == a) return {a, l, row_role, pass.rows, inner, pass.inner};
    if (term == b) return {b, l, column_role, pass.columns, inner, pass.inner};
    return {term_c, l, row_role, pass.rows, column_role, pass.columns};
  }

  void negate_panels(const Run& run, const Pass& pass, TermId term, void* panels) const {
    if (!alignment_->negates(term)) return;
    negate_in_panels(*alignment_, run.work.task.product, part_of(term, pass),
                     term == orientation_.a ? kernel_.tile_rows : kernel_.tile_columns,
                     {panels, dtype_});
  }

  PanelSource panels_of_a(const Run& run, const Pass& pass, const ScatterMatrix& matrix,
                          void* panels) const {
    const Source& a = run.a;
    if (run.work.blocking.a_in_place && a.dtype == dtype_ && is_separable(matrix)) {
      return {a.data, matrix.row_offsets, matrix.column_offsets};
    }
    if (const auto& table = tables_[orientation_.a]; pass.packs_a && table) {
      run.space.mover.pack({*table, run.work.task.product, pass.rows, pass.inner}, a,
                           kernel_.tile_rows, 1, panels);
    } else if (pass.packs_a) {
      kernel_.pack_a[static_cast<int>(a.dtype)](a.data, matrix, panels);
      negate_panels(run, pass, orientation_.a, panels);
    }
    return {panels, nullptr, nullptr};
  }

  PanelSource panels_of_b(const Run& run, const Pass& pass, const ScatterMatrix& matrix,
                          void* panels) const {
    const Source& b = run.b;
    if (run.work.column_step > 1 || (run.work.blocking.b_in_place && b.dtype == dtype_ &&
                                     is_separable(matrix) && kernel_.is_contiguous(matrix))) {
      return {b.data, matrix.row_offsets, matrix.column_offsets};
    }
    if (const auto& table = tables_[orientation_.b]; pass.packs_b && table) {
      run.space.mover.pack({*table, run.work.task.product, pass.columns, pass.inner}, b,
                           kernel_.tile_columns, kernel_.lanes, panels);
    } else if (pass.packs_b) {
      kernel_.pack_b[static_cast<int>(b.dtype)](b.data, matrix, panels);
      negate_panels(run, pass, orientation_.b, panels);
    }
    return {panels, nullptr, nullptr};
  }

  void run_pass(const Run& run, const Pass& pass, const Matrices& matrices) const {
    const auto& [work, a, b, job, partials, space] = run;
    const Product& part = work.task.part;
    void* packed_b = space.panels.reserve(panel_bytes_);
    void* packed_a = static_cast<std::byte*>(packed_b) + bytes_of_b(work.blocking);
    const PanelSource right = panels_of_b(run, pass, matrices.b, packed_b);
    const PanelSource left =
        panels_of_a(run, pass, matrices.a, advance(packed_a, dtype_, pass.place));

    void* c = job.c.data;
    ScatterMatrix into = matrices.c;
    if (buffers_c(work)) {
      c = space.c_buffer.reserve(pass.rows.size() * leading_of_c_buffer(pass) * itemsize(dtype_));
    } else {
      into.columns = pass.columns.size();
    }
    if (work.task.partial) {
      const int64_t corner = (pass.rows.begin - part[rows].begin) * part[columns].size() +
                             pass.columns.begin - part[columns].begin;
      c = advance(partials, dtype_, work.partial_offset + corner);
    }
    const bool is_first = pass.inner.begin == part[inner].begin;
    const bool add = !is_first || (job.write == Write::add && !work.task.partial);
    // The sums are formed without the signs of C, and so what it held must lose them meanwhile.
    const auto negate_c = [&] {
      if (!alignment_->negates(term_c) || buffers_c(run.work)) return;
      negate_in_place(*alignment_, run.work.task.product, part_of(term_c, pass), matrices.c,
                      {c, dtype_});
    };
    if (is_first && add) negate_c();
    kernel_.macro_kernel({left,
                          right,
                          pass.inner.size(),
                          c,
                          into,
                          {job.alpha.real(), job.alpha.imag(), a.conjugated, b.conjugated},
                          add && !buffers_c(work),
                          !add && writes_past_cache(work),
                          std::countr_zero(static_cast<std::uint64_t>(work.column_step)),
                          space.prefetch_list.lines(),
                          !buffers_c(work) && !work.task.partial && is_in_memory(term_c)});
    space.prefetch_list.clear();
    if (pass.inner.end == part[inner].end) negate_c();
    if (!buffers_c(work)) return;
    space.mover.store({*tables_[term_c], work.task.product, pass.rows, pass.columns}, c,
                      leading_of_c_buffer(pass), job.c, add ? Write::add : Write::overwrite);
  }

  // Each pass is run once the next is known, so that it can prefetch for that one.
  void run_work(const BlockedTask& work, const Source& a, const Source& b, const Job& job,
                void* partials) const {
    const ThreadWorkspace<Workspace> taken;
    Workspace& space = *taken;
    const Run run = {work, a, b, job, partials, space};
    std::optional<std::pair<Pass, Matrices>> waiting;
    int64_t position = work.kept_position;
    int turn = 0;
    space.prefetch_list.clear();
    for_each_pass(work.task.part, work.blocking, [&](const Pass& pass) {
      poll_interruption();
      ScatterBuffer& own = space.buffers[turn ^= 1];
      if (kept_.size() == 0) {
        own.clear();
        append(own, work, pass);
        position = 0;
      }
      const Matrices matrices = read(kept_.size() == 0 ? own : kept_, position, pass);
      if (waiting) {
        if (pass.packs_b && prefetches(work, orientation_.b)) {
          space.prefetch_list.add(b.data, b.dtype, matrices.b);
        }
        if (pass.packs_a && prefetches(work, orientation_.a)) {
          space.prefetch_list.add(a.data, a.dtype, matrices.a);
        }
        run_pass(run, waiting->first, waiting->second);
      }
      waiting = {pass, matrices};
    });
    if (waiting) run_pass(run, waiting->first, waiting->second);
    if (writes_past_cache(work)) finish_stores_past_cache();
  }

  void add_partial(const BlockedTask& work, Target c, const void* partials) const {
    const Product& part = work.task.part;
    ScatterBuffer buffer;
    buffer.append(*alignment_, {term_c, part[batch].begin, orientation_.row_role, part[rows],
                                orientation_.column_role, part[columns]});
    int64_t position = 0;
    const ScatterMatrix matrix = buffer.read(position);
    with_type(dtype_, [&]<class T>(T) {
      const T* from = static_cast<const T*>(partials) + work.partial_offset;
      for (int64_t i = 0, r = 0; i < matrix.rows; ++i) {
        if (i == matrix.row_bounds[r + 1]) ++r;
        for (int64_t j = 0, run = 0; j < matrix.columns; ++j) {
          if (j == matrix.column_bounds[run + 1]) ++run;
          static_cast<T*>(c.data)[matrix.row_offsets[run * matrix.rows + i] +
                                  matrix.column_offsets[r * matrix.columns + j]] += *from++;
        }
      }
    });
  }

  AlignmentPtr alignment_;
  const Kernel& kernel_;
  DType dtype_;
  Orientation orientation_;
  int threads_ = 1;
  // By TermId, for the tensors that go by patches.
  std::array<std::optional<BlockTable>, 3> tables_;
  std::vector<BlockedTask> work_;
  // Empty if they are made as they are needed.
  ScatterBuffer kept_;
  int64_t panel_bytes_ = 0;
  int64_t partial_elements_ = 0;
};

}  // namespace

ExecutorPtr make_packing_executor(AlignmentPtr alignment, const Kernel& kernel,
                                  const PackingStrategy& strategy, int threads) {
  return std::make_unique<PackingExecutor>(std::move(alignment), kernel, strategy, threads);
}

}  // namespace symtensor::detail
