#include "einsum/executor_choice.hpp"

#include "einsum/three_products.hpp"
#include "executors/blas/executor.hpp"
#include "executors/direct/executor.hpp"
#include "executors/packing/executor.hpp"
#include "executors/streaming/executor.hpp"

namespace symtensor::detail {

ExecutorPtr choose_executor(const AlignmentPtr& alignment, const std::array<DType, 3>& dtypes,
                            const Request& request, const KernelSet& kernels, Direct direct) {
  const DType dtype = dtypes[term_c];
  if (request.options.backend == Backend::blas) return make_blas_executor(alignment, dtype);
  if (request.options.backend == Backend::native_3m &&
      gains_by_three_products(*alignment, dtypes)) {
    const DType real = real_part(dtype);
    return with_three_products(
        alignment, dtype, choose_executor(alignment, {real, real, real}, request, kernels, direct));
  }
  const Kernel& kernel = kernels.kernel[static_cast<int>(dtype)];
  const bool streaming = is_streaming(*alignment);
  if (direct != Direct::never && dtypes[term_a] == dtype && dtypes[term_b] == dtype) {
    const DirectStrategy strategy = direct_strategy(*alignment, kernel, dtype, request.threads);
    if (direct == Direct::always ||
        ((strategy.summing || !streaming) && is_faster_direct(*alignment, kernel, strategy))) {
      return make_direct_executor(*alignment, kernel, strategy);
    }
  }
  if (streaming) return make_streaming_executor(alignment);
  return make_packing_executor(alignment, kernel, dtypes, request.threads);
}

}  // namespace symtensor::detail
