#include "symtensor/einsum.hpp"

#include <algorithm>
#include <utility>

#include "einsum/cache.hpp"
#include "einsum/request.hpp"
#include "einsum/strict.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

bool overwrites_an_operand(const Request& request) {
  // A deferred conjugate of `out` lets go of its memory here.
  storage_of(*request.out).write();
  return std::ranges::any_of(request.operands, [&](const Operand& operand) {
    return may_share_memory(*operand, *request.out);
  });
}

Tensor evaluate(Request request, bool strict) {
  const auto plan = plan_for(request);
  if (strict) require_strict(plan->expression().subscripts, request.operands);
  if (request.out == nullptr || !overwrites_an_operand(request)) return plan->run(request);

  Tensor out = std::exchange(request.out, nullptr)->view();
  Tensor result = plan_for(request)->run(request);
  if (request.options.beta != 0.0) add_scaled(result, request.options.beta, out);
  const Interruption none(nullptr);  // From here on, stopping would spoil an operand.
  assign(out, result);
  zero_holes(*structure_of(out), storage_of(out).write());
  return out;
}

}  // namespace

Tensor einsum(std::string_view subscripts, const std::vector<Operand>& operands,
              const EinsumOptions& options) {
  return within([&] { return call_text("einsum", subscripts); },
                [&] { return evaluate(make_request(subscripts, operands, options), false); });
}

Tensor detail::strict_einsum(std::string_view subscripts, const std::vector<Operand>& operands,
                             const EinsumOptions& options) {
  return within([&] { return call_text("einsum", subscripts); },
                [&] { return evaluate(make_request(subscripts, operands, options), true); });
}

}  // namespace symtensor
