#include "tensor/views.hpp"

#include "support/message.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

Array view_of(const Tensor& tensor, int64_t offset, Shape shape, Shape strides, bool to_write) {
  const bool writable = to_write && storage_of(tensor).is_writable();
  auto [data, owner] =
      writable ? storage_of(tensor).lend_to_write() : storage_of(tensor).expose(false);
  return {advance(data, tensor.dtype(), offset),
          tensor.dtype(),
          std::move(shape),
          std::move(strides),
          std::move(owner),
          writable};
}

Charge sum_of_charges(const Structure& structure, BlockKey key) {
  Charge sum;
  for (int i = 0; i < structure.order(); ++i) {
    const Leg& leg = structure.legs()[i];
    if (!leg.is_plain()) sum = leg.group().add(sum, leg.sectors()[key[i]].charge, leg.sign());
  }
  return sum;
}

std::string why_forbidden(const Structure& structure, BlockKey key) {
  std::vector<Charge> charges;
  for (int i = 0; i < structure.order(); ++i) {
    const Leg& leg = structure.legs()[i];
    if (!leg.is_plain()) charges.push_back(leg.sectors()[key[i]].charge);
  }
  return text("the charges ", tuple(charges), " with signs ", signs_text(structure.legs()),
              " add up to ", sum_of_charges(structure, key), ", not to the total ",
              structure.rule().total());
}

}  // namespace symtensor::detail
