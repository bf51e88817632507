// The native engine: a blocked GEMM whose packing reads the operands' blocks where they lie, and
// whose micro-kernel writes to the result's.
#include <algorithm>

#include "engine/blocking.hpp"
#include "engine/executor.hpp"
#include "engine/schedule.hpp"
#include "engine/window.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace symtensor::detail {
namespace {

// Waking a thread, and moving its share into its cache, takes some microseconds.
constexpr double least_cycles_per_thread = 100e3;
// In entries. A plan whose tables fit keeps them, as making them would rival its arithmetic.
constexpr int64_t longest_tape = 1 << 16;

// Which operand's free indices run along the vectors. The kernels call that one B.
struct Orientation {
  TermId a = term_a;
  TermId b = term_b;
  Role row_role = rows;
  Role column_role = columns;

  Product apply(const Product& product) const {
    return {product[batch], product[row_role], product[inner], product[column_role]};
  }
};

Orientation choose_orientation(const Alignment& alignment, const Kernel& kernel) {
  const auto cycles = [&](const Orientation& orientation) {
    const std::vector<int>& indices = alignment.fused(orientation.column_role).indices;
    const bool contiguous = !indices.empty() && indices.back() == alignment.fastest_index(term_c);
    const double per_scattered_store = contiguous ? 0 : 3;
    double total = 0;
    for (const Product& product : alignment.products()) {
      const auto passes = static_cast<double>(ceil_div(product[inner].size(), 256));
      const double elements = multiply_adds(product) / static_cast<double>(product[inner].size());
      total += estimate_cycles(kernel, orientation.apply(product)) + per_scattered_store * passes * elements;
    }
    return total;
  };
  const Orientation swapped = {term_b, term_a, columns, rows};
  return cycles(swapped) < cycles({}) ? swapped : Orientation{};
}

struct Work {
  Task task;
  Blocking blocking;
  // Where its windows start on the plan's tape, and a partial result in the buffer of those.
  int64_t tape_position = 0;
  int64_t partial_offset = 0;
};

class NativeExecutor : public Executor {
 public:
  NativeExecutor(AlignmentPtr alignment, const Kernel& kernel, DType dtype, int threads)
      : alignment_(std::move(alignment)),
        kernel_(kernel),
        dtype_(dtype),
        orientation_(choose_orientation(*alignment_, kernel)) {
    std::vector<Product> products;
    products.reserve(alignment_->products().size());
    double cycles = 0;
    for (const Product& product : alignment_->products()) {
      cycles += estimate_cycles(kernel_, products.emplace_back(orientation_.apply(product)));
    }
    threads_ = static_cast<int>(std::clamp<double>(cycles / least_cycles_per_thread, 1, threads));
    work_.reserve(products.size());
    for (const Task& task : schedule(kernel_, products, threads_)) {
      const Blocking blocking = choose_blocking(kernel_, dtype_, task.part, threads_);
      work_.push_back({task, blocking, 0, partial_elements_});
      if (task.partial) partial_elements_ += task.part[rows].size() * task.part[columns].size();
      panel_bytes_ = std::max(panel_bytes_, bytes_of_b(blocking) + blocking.elements_of_a() * itemsize(dtype_));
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

  // The loops around the kernels, shared by running and recording. `pack_a` and `update` also get
  // the place of their rows in the packed block of A; `update`, whether it is the first pass.
  template <class PackA, class PackB, class Multiply>
  void for_each_step(const Work& work, const PackA& pack_a, const PackB& pack_b, const Multiply& update) const {
    const Product& part = work.task.part;
    const Blocking& blocking = work.blocking;
    const auto [a, b, row_role, column_role] = orientation_;
    for (int64_t l = part[batch].begin; l < part[batch].end; ++l) {
      for (Range m = first_block(part[rows], blocking.rows); m.size() > 0; m = next_block(m, part[rows])) {
        for (Range k = first_block(part[inner], blocking.depth); k.size() > 0; k = next_block(k, part[inner])) {
          for (Range n = first_block(part[columns], blocking.columns); n.size() > 0; n = next_block(n, part[columns])) {
            pack_b(Rectangle{b, l, column_role, n, inner, k});
            for (Range strip = first_block(m, blocking.strip); strip.size() > 0; strip = next_block(strip, m)) {
              const int64_t place = blocking.single_use ? 0 : (strip.begin - m.begin) * k.size();
              if (n.begin == part[columns].begin) pack_a(Rectangle{a, l, row_role, strip, inner, k}, place);
              update(Rectangle{term_c, l, row_role, strip, column_role, n}, place, k);
            }
          }
        }
      }
    }
  }

  static Range first_block(const Range& range, int64_t size) {
    return {range.begin, std::min(range.begin + size, range.end)};
  }
  static Range next_block(const Range& block, const Range& range) {
    return first_block({block.end, range.end}, block.size());
  }

  void record(Tape& tape, const Work& work, const Rectangle& rectangle) const {
    if (rectangle.term == term_c && work.task.partial) {
      tape.record_dense(rectangle.rows.size(), rectangle.columns.size(), work.task.part[columns].size());
    } else {
      tape.record(*alignment_, rectangle);
    }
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
      const auto keep = [&](const Rectangle& rectangle, auto...) {
        if (tape_.size() <= longest_tape) record(tape_, work, rectangle);
      };
      for_each_step(work, keep, keep, keep);
    }
    if (tape_.size() > longest_tape) tape_ = {};
  }

  void run_work(const Work& work, const Source& a, const Source& b, const Job& job, void* partials) const {
    // Kept from call to call: fresh pages would cost more than a small product.
    thread_local Scratch panels;
    thread_local Tape scratch;
    void* packed_b = panels.reserve(panel_bytes_);
    void* packed_a = static_cast<std::byte*>(packed_b) + bytes_of_b(work.blocking);

    int64_t position = work.tape_position;
    const auto window = [&](const Rectangle& rectangle) {
      if (tape_.size() > 0) return tape_.play(position);
      scratch.rewind();
      record(scratch, work, rectangle);
      return scratch.play(position = 0);
    };
    const Product& part = work.task.part;
    const auto pack_a = [&](const Rectangle& rectangle, int64_t place) {
      kernel_.pack_a[static_cast<int>(a.dtype)](a.data, window(rectangle), advance(packed_a, dtype_, place));
    };
    const auto pack_b = [&](const Rectangle& rectangle) {
      kernel_.pack_b[static_cast<int>(b.dtype)](b.data, window(rectangle), packed_b);
    };
    const auto update = [&](const Rectangle& rectangle, int64_t place, const Range& k) {
      void* c = job.c.data;
      if (work.task.partial) {
        c = advance(partials, dtype_,
                    work.partial_offset + (rectangle.rows.begin - part[rows].begin) * part[columns].size() +
                        rectangle.columns.begin - part[columns].begin);
      }
      const bool add = k.begin > part[inner].begin || (job.write == Write::add && !work.task.partial);
      kernel_.update({advance(packed_a, dtype_, place), packed_b, k.size(), c, window(rectangle),
                      job.alpha.real(), job.alpha.imag(), a.conjugated, b.conjugated, add});
    };
    for_each_step(work, pack_a, pack_b, update);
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

ExecutorPtr make_native_executor(AlignmentPtr alignment, const KernelSet& kernels, DType dtype, int threads) {
  return std::make_unique<NativeExecutor>(std::move(alignment), kernels.kernel[static_cast<int>(dtype)], dtype, threads);
}

}  // namespace symtensor::detail
