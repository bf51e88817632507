#include "engine/aligned_form.hpp"

namespace symtensor::detail {

AlignedForm::AlignedForm(const Alignment& alignment, TermId term, Role down, Role across)
    : down_(down), across_(across) {
  const int in_tensor = term == term_c ? 0 : 1;
  const int in_matrix = 1 - in_tensor;
  const std::array roles = {batch, down, across};
  PerIndex<int64_t> strides = {};
  std::vector<Loop> loops;
  for (const Product& product : alignment.products()) {
    PerRole<int64_t> steps = {};
    steps[across] = 1;
    steps[down] = product[across].size();
    steps[batch] = steps[down] * product[down].size();
    const auto add_block = [&](const PerIndex<int>& segments, const PerRole<int>& tuples) {
      Triple offsets = {};
      offsets[in_tensor] = alignment.space().locate(term, segments, strides);
      offsets[in_matrix] = offsets_.back();
      loops.clear();
      for (const Role role : roles) {
        const FusedIndex& fused = alignment.fused(role);
        int64_t step = steps[role];
        offsets[in_matrix] += (fused.starts[tuples[role]] - product[role].begin) * step;
        for (int axis = count(fused.indices) - 1; axis >= 0; --axis) {
          const int index = fused.indices[axis];
          Loop& loop = loops.emplace_back(Loop{alignment.space().size(index, segments[index])});
          loop.stride[in_tensor] = strides[index];
          loop.stride[in_matrix] = step;
          step *= loop.extent;
        }
      }
      copy_.add(offsets, loops);
    };
    alignment.for_each_block(product, roles, add_block);
    offsets_.push_back(offsets_.back() + steps[batch] * product[batch].size());
  }
}

}  // namespace symtensor::detail
