#include "tensor/views.hpp"

#include "support/message.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

Array view_of(const Tensor& tensor, int64_t offset, Shape shape, Shape strides, bool to_write) {
  const bool writable = to_write && storage_of(tensor).is_writable();
  auto [data, owner] = storage_of(tensor).expose(writable);
  return {advance(data, tensor.dtype(), offset),
          tensor.dtype(),
          std::move(shape),
          std::move(strides),
          std::move(owner),
          writable};
}

std::string why_forbidden(const Structure& structure, BlockKey key) {
  std::vector<Charge> charges;
  Charge sum;
  for (int i = 0; i < structure.order(); ++i) {
    const Leg& leg = structure.legs()[i];
    if (leg.is_plain()) continue;
    charges.push_back(leg.sectors()[key[i]].charge);
    sum = leg.group().add(sum, charges.back(), leg.sign());
  }
  return text("the charges ", tuple(charges), " with signs ", signs_text(structure.legs()),
              " add up to ", sum, ", not to the total ", structure.rule().total());
}

}  // namespace symtensor::detail
