#include "tensor/storage.hpp"

#include <cstdint>
#include <utility>

#include "support/memory.hpp"
#include "support/message.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

Source Storage::read() const {
  const std::lock_guard lock(mutex_);
  return {data_, dtype_, conjugated_, owner_};
}

std::pair<void*, std::shared_ptr<const void>> Storage::expose(bool to_write) {
  std::shared_ptr<const void> released;
  const std::lock_guard lock(mutex_);
  released = settle();
  for (; to_write && !borrowers_.empty(); borrowers_.pop_back()) {
    if (const auto borrower = borrowers_.back().lock()) {
      const std::lock_guard borrower_lock(borrower->mutex_);
      borrower->settle();
    }
  }
  return {data_, owner_};
}

Target Storage::write() {
  if (!writable_) fail("the tensor is read-only, like the array that it shares; copy() it first");
  return {expose(true).first, dtype_};
}

std::shared_ptr<Storage> Storage::conjugate(const Structure& structure) {
  std::unique_lock lock(mutex_);
  auto result = std::make_shared<Storage>(data_, dtype_, owner_, !structure.may_overlap_itself());
  result->lender_ = lender_ ? lender_ : shared_from_this();
  result->conjugated_ = !conjugated_ && is_complex(dtype_);
  result->begin_ = structure.begin();
  result->end_ = structure.end();
  lock.unlock();

  Storage& lender = *result->lender_;
  const std::lock_guard lender_lock(lender.mutex_);
  std::erase_if(lender.borrowers_, [](const auto& borrower) { return borrower.expired(); });
  lender.borrowers_.push_back(result);
  return result;
}

std::shared_ptr<const void> Storage::settle() {
  if (!lender_) return nullptr;
  const std::shared_ptr<void> memory = allocate((end_ - begin_) * itemsize(dtype_));
  assign(Traversal::flat(end_ - begin_), {memory.get(), dtype_},
         {advance(data_, dtype_, begin_), dtype_, conjugated_});
  data_ = advance(memory.get(), dtype_, -begin_);
  owner_ = memory;
  conjugated_ = false;
  return std::exchange(lender_, nullptr);
}

Tensor new_tensor(StructurePtr structure, DType dtype, Contents contents) {
  std::shared_ptr<void> memory = allocate(structure->stored() * itemsize(dtype), contents);
  void* data = memory.get();
  if (contents == Contents::any) zero_holes(*structure, {data, dtype});
  return Access::make<Tensor>(std::move(structure),
                              std::make_shared<Storage>(data, dtype, std::move(memory), true));
}

bool may_share_memory(const Tensor& a, const Tensor& b) {
  const auto bounds = [](const Tensor& tensor) {
    const auto origin = reinterpret_cast<std::intptr_t>(storage_of(tensor).read().data);
    const int64_t size = itemsize(tensor.dtype());
    return std::pair(origin + structure_of(tensor)->begin() * size,
                     origin + structure_of(tensor)->end() * size);
  };
  const auto [a_begin, a_end] = bounds(a);
  const auto [b_begin, b_end] = bounds(b);
  return a_begin < b_end && b_begin < a_end;
}

}  // namespace symtensor::detail
