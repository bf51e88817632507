#include "engine/conveyor.hpp"

#include <cstring>

#include "engine/blocking.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {
namespace {

std::intptr_t address_of(const void* data, int64_t bytes) {
  return reinterpret_cast<std::intptr_t>(data) + bytes;
}

Chore chore_of(const std::vector<LineRun>& runs) {
  if (runs.empty()) return {};
  return {runs.front(), runs.data() + 1, runs.data() + runs.size()};
}

}  // namespace

// Half of L2 holds this nest's operand, the next one's, and two stages.
int64_t Conveyor::nest_size(DType dtype) { return cache_sizes().l2 / 8 / itemsize(dtype); }

void Conveyor::start(const Kernel& kernel, const Job& job, const Traffic& traffic) {
  kernel_ = &kernel;
  job_ = &job;
  traffic_ = {traffic.far, traffic.uncached && job.write == Write::overwrite};
  itemsize_ = itemsize(job.c.dtype);
  waiting_.loops.clear();
  fetches_.clear();
  moves_.clear();
  at_once_ = traffic.far == Heavy{} && !traffic.uncached && job.write == Write::overwrite;
  copied_ = {};
  chores_ = {};
}

void Conveyor::push(const Nest& nest) {
  if (at_once_) return multiply(nest, job_->c.data);
  if (!waiting_.loops.empty()) {
    list_fetches(nest);
    run_waiting();
  }
  waiting_ = nest;
}

void Conveyor::finish() {
  if (!waiting_.loops.empty()) run_waiting();
  if (!traffic_.uncached) return;
  chores_ = {{}, 0, chore_of(moves_)};
  kernel_->finish(chores_);
  finish_stores_past_cache();
}

void Conveyor::list_fetches(const Nest& nest) {
  const std::array<const void*, 3> data = {job_->c.data, job_->a.data, job_->b.data};
  const auto add = [&](std::intptr_t begin, std::intptr_t end) {
    const int64_t lines = (end - 1) / cache_line - begin / cache_line + 1;
    fetches_.push_back({begin, 0, lines});
  };
  for (const Slot slot : {slot_a, slot_b, slot_c}) {
    if (!traffic_.far[slot]) continue;
    nest.for_each_stretch(slot, [&](int64_t offset, int64_t length) {
      const std::intptr_t begin = address_of(data[slot], offset * itemsize_);
      const std::intptr_t end = begin + length * itemsize_;
      if (slot != slot_c || !traffic_.uncached) return add(begin, end);
      if (begin % cache_line != 0) add(begin, begin + 1);
      if (end % cache_line != 0) add(end - 1, end);
    });
  }
}

void Conveyor::run_waiting() {
  const int64_t elements = waiting_.elements(slot_c);
  int64_t bytes = 0;
  for (const LineRun& run : fetches_) bytes += run.lines * cache_line;
  const int64_t pace = ceil_div(bytes - bytes / 4, elements * itemsize_);
  chores_ = {chore_of(fetches_), pace, chore_of(moves_)};

  std::byte* stage = nullptr;
  if (traffic_.uncached || job_->write == Write::add) {
    stage = static_cast<std::byte*>(stages_[turn_ ^= 1].reserve(elements * itemsize_));
    work_ = waiting_;
    work_.offsets[slot_c] = 0;
    int64_t stride = 1;
    for (Loop& loop : std::span(work_.loops).subspan(1)) {
      loop.stride[slot_c] = std::exchange(stride, stride * loop.extent);
    }
    multiply(work_, stage);
  } else {
    multiply(waiting_, job_->c.data);
  }
  kernel_->finish(chores_);
  fetches_.clear();
  moves_.clear();
  if (stage != nullptr) write_out(waiting_, stage);
}

void Conveyor::multiply(const Nest& nest, void* c) {
  const Roles roles = assign_roles(nest);
  const Loop &inner = nest.loops.front(), &line = *roles.line, &rows = *roles.rows,
             &repeat = *roles.repeat;
  const Slot a = roles.a;
  const Slot b = roles.b;
  const Source& left = a == slot_a ? job_->a : job_->b;
  const Source& right = a == slot_a ? job_->b : job_->a;
  Batch batch = {
      .a = {nullptr, repeat.stride[a], rows.stride[a], inner.stride[a]},
      .b = {nullptr, repeat.stride[b], roles.in_place ? inner.stride[b] : line.extent, 1},
      .c = {nullptr, repeat.stride[slot_c], rows.stride[slot_c], 1},
      .count = repeat.extent,
      .rows = rows.extent,
      .depth = inner.extent,
      .columns = line.extent,
      .scale = {job_->alpha.real(), job_->alpha.imag(), left.conjugated, right.conjugated}};
  const auto descend = [&](const auto& self, const Loop* loop, const Triple& at) -> void {
    while (loop == &line || loop == &rows || loop == &repeat) --loop;
    if (loop != &inner) {
      for (int64_t i = 0; i < loop->extent; ++i) self(self, loop - 1, moved(at, *loop, i));
      return;
    }
    batch.a.data = static_cast<const std::byte*>(left.data) + at[a] * itemsize_;
    batch.b.data = static_cast<const std::byte*>(right.data) + at[b] * itemsize_;
    batch.c.data = static_cast<std::byte*>(c) + at[slot_c] * itemsize_;
    if (!roles.in_place) batch.b.data = with_contiguous_rows({batch.b.data, inner, line}, b);
    kernel_->multiply(batch, chores_);
  };
  descend(descend, &nest.loops.back(), nest.offsets);
}

const void* Conveyor::with_contiguous_rows(const Matrix& matrix, Slot slot) {
  void* copy = copy_.reserve(matrix.inner.extent * matrix.line.extent * itemsize_);
  if (std::exchange(copied_, matrix) == matrix) return copy;
  with_type(job_->c.dtype, [&]<class T>(T) {
    T* to = static_cast<T*>(copy);
    for (int64_t k = 0; k < matrix.inner.extent; ++k) {
      const T* from = static_cast<const T*>(matrix.data) + k * matrix.inner.stride[slot];
      for (int64_t j = 0; j < matrix.line.extent; ++j) *to++ = from[j * matrix.line.stride[slot]];
    }
  });
  return copy;
}

// Whole lines that go past the cache are left for the kernel.
void Conveyor::write_out(const Nest& nest, const std::byte* stage) {
  nest.for_each_stretch(slot_c, [&](int64_t offset, int64_t length) {
    std::byte* to = static_cast<std::byte*>(job_->c.data) + offset * itemsize_;
    const int64_t bytes = length * itemsize_;
    const std::byte* from = std::exchange(stage, stage + bytes);
    if (job_->write == Write::add) {
      return with_type(real_part(job_->c.dtype), [&]<class T>(T) {
        for (int64_t i = 0; i < bytes / int64_t{sizeof(T)}; ++i) {
          reinterpret_cast<T*>(to)[i] += reinterpret_cast<const T*>(from)[i];
        }
      });
    }
    const int64_t head = std::min(bytes, -address_of(to, 0) & (cache_line - 1));
    const int64_t lines = (bytes - head) / cache_line;
    const int64_t tail = head + lines * cache_line;
    if (head > 0) std::memcpy(to, from, head);
    if (tail < bytes) std::memcpy(to + tail, from + tail, bytes - tail);
    if (lines > 0) moves_.push_back({address_of(to, head), address_of(from, head), lines});
  });
}

}  // namespace symtensor::detail
