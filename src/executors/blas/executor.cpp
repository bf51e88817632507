#include "executors/blas/executor.hpp"

#include <limits>

#include "blas_lapack/blas.hpp"
#include "plan/sides.hpp"
#include "support/memory.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

// BLAS takes a matrix either way round at the same speed.
AlignedForm aligned_form(const Alignment& alignment, TermId term) {
  const Sides sides = sides_like_tensor(alignment, term);
  return {alignment, term, sides.across, sides.down};
}

class BlasExecutor : public Executor {
 public:
  BlasExecutor(AlignmentPtr alignment, DType dtype)
      : alignment_(std::move(alignment)),
        dtype_(dtype),
        a_(aligned_form(*alignment_, term_a)),
        b_(aligned_form(*alignment_, term_b)),
        c_(aligned_form(*alignment_, term_c)) {
    require_blas();
    for (const Product& product : alignment_->products()) {
      for (const Range& range : product) {
        if (range.size() <= std::numeric_limits<int>::max()) continue;
        fail("a side of an aligned matrix has ", range.size(),
             " elements, more than BLAS can count; the native backend has no such limit");
      }
    }
  }

  void run(const Job& job) const override {
    const auto a = allocate(a_.elements() * itemsize(dtype_));
    const auto b = allocate(b_.elements() * itemsize(dtype_));
    const auto c = allocate(c_.elements() * itemsize(dtype_));
    assign(a_.copy(), {a.get(), dtype_}, job.a);
    assign(b_.copy(), {b.get(), dtype_}, job.b);

    // To BLAS, which is column-major, the `across` role of a matrix is its rows.
    const bool b_first = c_.across() == columns;
    const AlignedForm& left = b_first ? b_ : a_;
    const AlignedForm& right = b_first ? a_ : b_;
    std::vector<GemmGroup> groups;
    for (int p = 0; p < count(alignment_->products()); ++p) {
      const auto size = [&](Role role) {
        return static_cast<int>(alignment_->products()[p][role].size());
      };
      groups.push_back({.transpose_a = left.across() == inner,
                        .transpose_b = right.across() != inner,
                        .m = size(c_.across()),
                        .n = size(c_.down()),
                        .k = size(inner),
                        .count = size(batch),
                        .a = advance((b_first ? b : a).get(), dtype_, left.offset(p)),
                        .b = advance((b_first ? a : b).get(), dtype_, right.offset(p)),
                        .c = advance(c.get(), dtype_, c_.offset(p))});
    }
    gemm_batch(dtype_, groups);
    assign(c_.copy(), job.c, {c.get(), dtype_}, job.alpha, job.write);
  }

  int64_t bytes() const override { return a_.bytes() + b_.bytes() + c_.bytes(); }
  int64_t workspace_bytes() const override {
    return (a_.elements() + b_.elements() + c_.elements()) * itemsize(dtype_);
  }

 private:
  AlignmentPtr alignment_;
  DType dtype_;
  AlignedForm a_;
  AlignedForm b_;
  AlignedForm c_;
};

}  // namespace

ExecutorPtr make_blas_executor(AlignmentPtr alignment, DType dtype) {
  return std::make_unique<BlasExecutor>(std::move(alignment), dtype);
}

}  // namespace symtensor::detail
