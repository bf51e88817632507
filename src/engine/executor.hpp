// One step of an expression, made ready to run.
#pragma once

#include <array>
#include <memory>

#include "engine/direct_choice.hpp"
#include "engine/kernels/kernel.hpp"
#include "plan/alignment.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// c = alpha a b, or c += alpha a b. A step with one operand has no b.
struct Job {
  Source a;
  Source b;
  Target c;
  Scalar alpha = 1.0;
  Write write = Write::overwrite;
};

/// Immutable, so that several threads can run one at once.
class Executor {
 public:
  Executor() = default;
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;
  virtual ~Executor() = default;

  /// Touches only the elements of c that some product reaches.
  virtual void run(const Job& job) const = 0;
  /// Whether `run` adds to c even when told to overwrite, so that c must be zeroed first.
  virtual bool only_adds() const { return false; }
  /// Held by the executor, and used while it runs.
  virtual int64_t bytes() const = 0;
  virtual int64_t workspace_bytes() const { return 0; }
};

using ExecutorPtr = std::unique_ptr<const Executor>;
using AlignmentPtr = std::shared_ptr<const Alignment>;

/// Packs the aligned matrices straight from the operands' blocks. `dtypes` are by TermId.
ExecutorPtr make_native_executor(AlignmentPtr alignment, const Kernel& kernel,
                                 const std::array<DType, 3>& dtypes, int threads);

/// Multiplies block by block, without packing. All three tensors have the same type.
ExecutorPtr make_direct_executor(const Alignment& alignment, const Kernel& kernel,
                                 const DirectWay& way);

/// Copies to explicit aligned matrices, and multiplies them with BLAS.
ExecutorPtr make_blas_executor(AlignmentPtr alignment, DType dtype);

/// Whether the products are so thin that no element would be used twice from a packed panel:
/// dots, and elementwise products.
bool is_streaming(const Alignment& alignment);
ExecutorPtr make_streaming_executor(const AlignmentPtr& alignment);

/// A permutation, diagonal, trace or sum.
ExecutorPtr make_unary_executor(const Term& a, const Term& c);

}  // namespace symtensor::detail
