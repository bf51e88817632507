#include "executors/direct/block_product.hpp"

#include "kernels/caches.hpp"

namespace symtensor::detail {
namespace {

// So many steps outweigh adding a tile to C.
constexpr int64_t shallowest_slice = 64;

template <class T>
void add_dense(T* c, const KernelLoops& map, const T* __restrict addend) {
  const int64_t width = map.columns->extent;
  const int64_t step = map.columns->stride[slot_c];
  const int64_t row_step = map.rows->stride[slot_c];
  for (int64_t i = 0; i < map.repeat->extent; ++i, c += map.repeat->stride[slot_c]) {
    if (width == 1) {
      for (int64_t r = 0; r < map.rows->extent; ++r) c[r * row_step] += *addend++;
      continue;
    }
    for (int64_t r = 0; r < map.rows->extent; ++r, addend += width) {
      for (int64_t j = 0; j < width; ++j) c[r * row_step + j * step] += addend[j];
    }
  }
}

// Each row of tiles reads all of B again, and each column of them all of A. That is fast only from
// the L1 cache, as these vectors are not aligned.
int64_t count_slices(const GemmBatch& batch, const Kernel& kernel, int64_t itemsize) {
  if (batch.rows <= kernel.tile_rows || batch.columns <= kernel.tile_columns) return 1;
  const int64_t steps = batch.passes * batch.depth;
  const int64_t bytes = (batch.rows + batch.columns) * steps * itemsize;
  return std::min(ceil_div(bytes, cache_sizes().l1), ceil_div(steps, shallowest_slice));
}

}  // namespace

void BlockProduct::start(const Kernel& kernel, const Job& job, bool summing) {
  kernel_ = &kernel;
  job_ = &job;
  summing_ = summing;
  itemsize_ = itemsize(job.c.dtype);
  copied_ = {};
  take_shape({});
}

void BlockProduct::take_shape(const LoopNest& nest) {
  shape_ = nest;
  map_ = map_to_kernel(shape_, summing_);
  const auto [a, b, rows, columns, repeat, depth, passes, dots] = map_;
  const bool contiguous = columns->extent == 1 || columns->stride[slot_c] == 1;
  through_addend_ = job_->write == Write::add && (dots || !contiguous);
  batch_ = {.a = {nullptr, repeat->stride[a], passes->stride[a], depth->stride[a], rows->stride[a]},
            .b = {nullptr, repeat->stride[b], passes->stride[b],
                  map_.is_in_place() ? depth->stride[b] : columns->extent, columns->stride[b]},
            .c = {nullptr, repeat->stride[slot_c], rows->stride[slot_c]},
            .count = repeat->extent,
            .rows = rows->extent,
            .columns = columns->extent,
            .passes = passes->extent,
            .depth = depth->extent,
            .scale = {0, 0, source(a).conjugated, source(b).conjugated},
            .add = job_->write == Write::add && !through_addend_};
  if (through_addend_) {
    const int64_t size = batch_.rows * batch_.columns;
    batch_.c = {addend_.reserve(batch_.count * size * itemsize_), size, batch_.columns};
  }
  slices_ = dots ? 1 : count_slices(batch_, *kernel_, itemsize_);
}

void BlockProduct::run(const LoopNest& nest, void* c, Transfers& transfers) {
  if (nest.loops != shape_.loops) take_shape(nest);
  const double sign = nest.negated ? -1 : 1;
  batch_.scale.alpha_real = sign * job_->alpha.real();
  batch_.scale.alpha_imag = sign * job_->alpha.imag();
  const auto descend = [&](const auto& self, int level, const Triple& at) -> void {
    while (level >= 0 && map_.runs(&shape_.loops[level])) --level;
    if (level < 0) return call_kernel(at, c, transfers);
    const Loop& loop = nest.loops[level];
    for (int64_t i = 0; i < loop.extent; ++i) self(self, level - 1, moved(at, loop, i));
  };
  descend(descend, count(nest.loops) - 1, nest.offsets);
}

void BlockProduct::call_kernel(const Triple& at, void* c, Transfers& transfers) {
  const auto start = [&](Slot slot) {
    return static_cast<const std::byte*>(source(slot).data) + at[slot] * itemsize_;
  };
  batch_.a.data = start(map_.a);
  batch_.b.data = start(map_.b);
  if (!map_.is_in_place()) {
    batch_.b.data = with_contiguous_rows({batch_.b.data, *map_.depth, *map_.columns}, map_.b);
  }
  if (!through_addend_) batch_.c.data = static_cast<std::byte*>(c) + at[slot_c] * itemsize_;
  if (slices_ > 1) {
    multiply_in_slices(transfers);
  } else {
    (map_.dots ? kernel_->small_dots : kernel_->small_gemm)(batch_, transfers);
  }
  if (!through_addend_) return;
  with_type(job_->c.dtype, [&]<class T>(T) {
    add_dense(static_cast<T*>(c) + at[slot_c], map_, static_cast<const T*>(batch_.c.data));
  });
}

void BlockProduct::multiply_in_slices(Transfers& transfers) const {
  const bool of_passes = batch_.passes > 1;
  const int64_t whole = of_passes ? batch_.passes : batch_.depth;
  const int64_t size = ceil_div(whole, slices_);
  GemmBatch slice = batch_;
  for (int64_t done = 0; done < whole; done += size, slice.add = true) {
    (of_passes ? slice.passes : slice.depth) = std::min(size, whole - done);
    for (const auto operand : {&GemmBatch::a, &GemmBatch::b}) {
      const GemmBatch::Operand& all = batch_.*operand;
      const int64_t offset = done * (of_passes ? all.pass_step : all.depth_step);
      (slice.*operand).data = static_cast<const std::byte*>(all.data) + offset * itemsize_;
    }
    kernel_->small_gemm(slice, transfers);
  }
}

const void* BlockProduct::with_contiguous_rows(const Matrix& matrix, Slot slot) {
  void* copy = copy_.reserve(matrix.depth.extent * matrix.columns.extent * itemsize_);
  if (std::exchange(copied_, matrix) == matrix) return copy;
  with_type(job_->c.dtype, [&]<class T>(T) {
    T* to = static_cast<T*>(copy);
    const int64_t step = matrix.columns.stride[slot];
    for (int64_t k = 0; k < matrix.depth.extent; ++k) {
      const T* from = static_cast<const T*>(matrix.data) + k * matrix.depth.stride[slot];
      for (int64_t j = 0; j < matrix.columns.extent; ++j) *to++ = from[j * step];
    }
  });
  return copy;
}

}  // namespace symtensor::detail
