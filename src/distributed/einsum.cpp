#include "distributed/plan.hpp"
#include "distributed/structure.hpp"
#include "einsum/products.hpp"
#include "support/message.hpp"

namespace symtensor {

using namespace detail;

namespace {

// The call as one process would make it, on the tensors' outlines.
class Outlines {
 public:
  Outlines(const DistributedOperands& tensors, const DistributedOptions& given)
      : options{nullptr, given.alpha, given.beta, Backend::native, given.optimize} {
    for (const DistributedTensor& tensor : tensors)
      operands.emplace_back(structure_on_ranks(tensor).outline);
    if (given.out != nullptr)
      options.out = &out_.emplace(structure_on_ranks(*given.out).outline.view());
  }

  std::vector<Operand> operands;
  EinsumOptions options;

 private:
  std::optional<Tensor> out_;
};

// `express` throws if the request makes no sense.
DistributedTensor evaluate(const std::string& name, std::string_view subscripts,
                           const DistributedOperands& operands, const DistributedOptions& options,
                           FunctionRef<Expression(const Request&)> express) {
  DistributedOperands all = operands;
  if (options.out != nullptr && !all.empty()) all.emplace_back(*options.out);
  Collective call = call_on(name, all);
  const Engine engine = operands[0].get().engine();
  call.note(options.alpha);
  call.note(options.beta);
  for (const std::vector<int>& entry : options.optimize) {
    call.note(Collective::arguments, entry.size());
    for (const int position : entry) call.note(Collective::arguments, position);
  }

  std::shared_ptr<const DistributedPlan> plan;
  std::vector<std::optional<Tensor>> shares;
  std::optional<Tensor> out;
  call.run([&] {
    const Outlines outlines(operands, options);
    const Request request = make_request(subscripts, outlines.operands, outlines.options);
    plan = DistributedPlan::find(call, request, engine, [&] { return express(request); });
    for (const DistributedTensor& operand : operands) shares.emplace_back(local_of(operand));
    if (options.out == nullptr) return;
    out = local_of(*options.out);
    storage_of(*out).write();  // A deferred conjugate of it lets go of its memory here.
    // A later wave may still read an operand when an earlier one has been written.
    for (std::optional<Tensor>& share : shares) {
      if (may_share_memory(*share, *out)) share = share->copy();
    }
  });

  Tensor share = plan->run(call, std::move(shares), std::move(out), options.alpha, options.beta);
  if (options.out != nullptr) return DistributedAccess::view(*options.out);
  const StructurePtr& structure = plan->expression().steps.back().result.structure;
  std::optional<DistributedTensor> result;
  call.run([&] { result = DistributedAccess::make(call, structure, engine, std::move(share)); });
  return std::move(*result);
}

DistributedTensor product(const char* name, const DistributedTensor& a, const DistributedTensor& b,
                          FunctionRef<std::string()> spell) {
  std::string subscripts;
  call_on(name, {a, b}).run([&] { subscripts = spell(); });
  return einsum(subscripts, a, b);
}

}  // namespace

DistributedTensor einsum(std::string_view subscripts, const DistributedOperands& operands,
                         const DistributedOptions& options) {
  return evaluate(call_text("einsum", subscripts), subscripts, operands, options,
                  [](const Request& request) { return request.expression(); });
}

// Not an einsum, which would make a leg of sign 0 plain. Its name is no subscripts, and so serves
// as its key in the cache.
DistributedTensor DistributedTensor::transpose(const std::vector<int>& axes) const {
  const std::string name = "transpose" + tuple(axes);
  return evaluate(name, name, {*this}, {}, [&](const Request&) {
    const std::vector<int> order = checked_permutation(axes, ndim());
    const StructurePtr& own = structure_->structure();
    const Step step = {{0}, {{own, numbers(ndim())}}, {canonical(own->transposed(order)), order}};
    return Expression{{}, {}, {step}};
  });
}

using Self = DistributedTensor;
#include "einsum/products.ipp"

Explanation explain(std::string_view subscripts, const DistributedOperands& operands,
                    const DistributedOptions& options, std::optional<int> ranks) {
  const Outlines outlines(operands, options);
  if (!ranks && !operands.empty()) ranks = structure_on_ranks(operands[0]).communicator->size();
  return explain(subscripts, outlines.operands, outlines.options, ranks);
}

}  // namespace symtensor
