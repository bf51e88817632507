// Multiplies a block of A by one of B, or parts of them, by the kernels that need no packing.
#pragma once

#include "executors/direct/kernel_loops.hpp"
#include "executors/executor.hpp"
#include "kernels/kernel.hpp"
#include "support/memory.hpp"

namespace symtensor::detail {

/// It belongs to one thread, and keeps its memory from one job to the next.
class BlockProduct {
 public:
  /// A job that is `summing` must add.
  void start(const Kernel& kernel, const Job& job, bool summing);
  /// Writes to `c` in place of the job's target.
  void run(const LoopNest& nest, void* c, Transfers& transfers);

 private:
  struct Matrix {
    const void* data = nullptr;
    Loop depth, columns;
    bool operator==(const Matrix&) const = default;
  };

  const Source& source(Slot slot) const { return slot == slot_a ? job_->a : job_->b; }
  void take_shape(const LoopNest& nest);
  void call_kernel(const Triple& at, void* c, Transfers& transfers);
  void multiply_in_slices(Transfers& transfers) const;
  const void* with_contiguous_rows(const Matrix& matrix, Slot slot);

  const Kernel* kernel_ = nullptr;
  const Job* job_ = nullptr;
  bool summing_ = false;
  int64_t itemsize_ = 0;
  /// The last nest, and how it ran. The next often differs only in its offsets.
  LoopNest shape_;
  KernelLoops map_ = {};
  GemmBatch batch_ = {};
  /// Into how many the inner index is cut, so that a slice of both operands fits the L1 cache.
  int64_t slices_ = 1;
  /// Where the kernel cannot add to C itself, it writes here first.
  bool through_addend_ = false;
  Scratch addend_;
  Scratch copy_;
  Matrix copied_;
};

}  // namespace symtensor::detail
