#include "einsum/local_plan.hpp"

#include <algorithm>
#include <optional>

#include "executors/streaming/executor.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// Up to this many elements, zeroing a whole result costs less than finding its gaps.
constexpr int64_t small_result = 1 << 15;

// The blocks of C that its rule allows but no product writes, or more.
Traversal find_unwritten(const Alignment& alignment) {
  const Structure& c = alignment.structure(term_c);
  if (alignment.elements_written() == c.elements()) return {};
  // Where segments are finer than C's sectors, a block may be half written.
  bool whole_blocks = true;
  for (int leg = 0; leg < c.order(); ++leg) {
    const auto occupied = std::ranges::count_if(
        c.legs()[leg].sectors(), [](const Sector& sector) { return sector.size > 0; });
    whole_blocks &=
        count(alignment.space().sizes(alignment.space().term(term_c).indices[leg])) == occupied;
  }
  if (!whole_blocks || c.elements() <= small_result) return over_blocks({&c});

  std::vector<int64_t> offsets;
  PerIndex<int64_t> strides = {};
  for (const Product& product : alignment.products()) {
    alignment.for_each_block(
        product, std::array{batch, rows, columns},
        [&](const PerIndex<int>& segments, const PerRole<int>&) {
          offsets.push_back(alignment.space().locate(term_c, segments, strides));
        });
  }
  std::ranges::sort(offsets);
  Traversal gaps;
  c.for_each_block([&](BlockKey key) {
    if (!std::ranges::binary_search(offsets, c.locate(key, strides))) add_block(gaps, {&c}, c, key);
  });
  return gaps;
}

LocalPlan::Stage prepare(const Step& step, const std::vector<DType>& dtypes, DType dtype,
                         const Request& request, const KernelSet& kernels, Method method) {
  LocalPlan::Stage stage = {dtype, nullptr, nullptr, {}, {}};
  if (step.inputs.size() == 1) {
    stage.executor = make_unary_executor(step.inputs[0], step.result);
  } else {
    stage.alignment = std::make_shared<Alignment>(step.inputs[0], step.inputs[1], step.result);
    Choice choice =
        choose_executor(stage.alignment, {dtypes[step.values[0]], dtypes[step.values[1]], dtype},
                        request, kernels, method);
    stage.executor = std::move(choice.executor);
    stage.cost = choice.cost;
  }
  if (stage.executor->only_adds()) {
    stage.unwritten = over_blocks({step.result.structure.get()});
  } else if (stage.alignment) {
    stage.unwritten = find_unwritten(*stage.alignment);
  }
  return stage;
}

}  // namespace

LocalPlan::LocalPlan(const Request& request, const KernelSet& kernels, Method method)
    : Plan(request, request.expression()) {
  for (const Step& step : expression().steps) {
    stages_.push_back(
        prepare(step, dtypes(), dtype_of_step(count(stages_)), request, kernels, method));
  }
}

Tensor LocalPlan::run(const Request& request) const {
  const int operands = count(request.operands);
  std::vector<std::optional<Tensor>> intermediates(stages_.size() - 1);
  for (int i = 0;; ++i) {
    const Step& step = expression().steps[i];
    const Stage& stage = stages_[i];
    const bool last = i + 1 == count(stages_);
    const bool into_out = last && request.out != nullptr;
    const Structure& structure = *step.result.structure;
    const bool zeroed =
        !into_out && 2 * (structure.elements() - stage.unwritten.elements()) < structure.stored();
    Tensor result = into_out ? request.out->view()
                             : new_tensor(step.result.structure, stage.dtype,
                                          zeroed ? Contents::zeros : Contents::any);

    Job job;
    job.c = storage_of(result).write();
    for (int side = 0; side < count(step.values); ++side) {
      const int value = step.values[side];
      (side == 0 ? job.a : job.b) =
          storage_of(value < operands ? *request.operands[value] : *intermediates[value - operands])
              .read();
      // The job keeps an intermediate's memory until the end of this step, its only use.
      if (value >= operands) intermediates[value - operands].reset();
    }
    if (last) job.alpha = request.options.alpha;
    if (into_out) {
      zero_holes(structure, job.c);
      job.write = apply_beta(structure, job.c, request.options.beta);
    }
    if (job.write == Write::overwrite && !zeroed && stage.unwritten.elements() > 0) {
      fill(stage.unwritten, job.c, 0.0);
    }
    stage.executor->run(job);
    if (last) return result;
    intermediates[i] = std::move(result);
  }
}

int64_t LocalPlan::bytes() const {
  int64_t bytes = Plan::bytes();
  for (const Stage& stage : stages_) {
    bytes += stage.executor->bytes() + stage.unwritten.bytes() +
             (stage.alignment ? stage.alignment->bytes() : 0);
  }
  return bytes;
}

}  // namespace symtensor::detail
