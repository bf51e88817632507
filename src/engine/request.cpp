#include "engine/request.hpp"

#include "support/message.hpp"
#include "support/parallel.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

Request make_request(std::string_view subscripts, std::span<const Operand> operands,
                     const EinsumOptions& options) {
  if (operands.empty()) fail("there are no operands");
  DType dtype = operands[0]->dtype();
  for (const Operand& operand : operands) dtype = symtensor::promote(dtype, operand->dtype());
  dtype = promote(promote(dtype, options.alpha), options.beta);
  if (options.out != nullptr) {
    const DType given = options.out->dtype();
    if (symtensor::promote(dtype, given) != given) {
      fail("the result is ", dtype, ", which out, of type ", given, ", cannot hold");
    }
    if (!storage_of(*options.out).is_writable()) fail("out is read-only");
    dtype = given;
  } else if (options.beta != 0.0) {
    fail("beta scales out, but there is no out");
  }
  return {subscripts, operands, options, options.out, dtype, available_threads()};
}

std::string call_text(std::string_view function, std::string_view subscripts) {
  return text(function, "(\"", subscripts, "\")");
}

}  // namespace symtensor::detail
