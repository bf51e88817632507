// The elements of a tensor and of its views.
#pragma once

#include <memory>
#include <mutex>
#include <utility>

#include "support/memory.hpp"
#include "symmetry/access.hpp"
#include "symtensor/tensor.hpp"
#include "tensor/element.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// A conjugate starts *deferred*: it borrows its parent's memory and only marks it as conjugated.
/// It takes a copy before its own address is given out, and before any tensor is written to that
/// has memory in common with it. That is safe only while all writes go through the library.
class Storage {
 public:
  /// For the elements that `structure` reaches, in memory that others may know too.
  Storage(void* data, DType dtype, const Structure& structure, std::shared_ptr<const void> owner,
          bool writable);

  DType dtype() const { return dtype_; }
  bool is_writable() const { return writable_; }
  /// Makes new memory read-only. `reason` must be a literal.
  void freeze(const char* reason);
  /// What follows "is read-only" in a message.
  const char* why_read_only() const { return why_read_only_; }

  /// Never copies.
  Source read() const;
  /// Memory that holds the values as they are, and its owner.
  std::pair<void*, std::shared_ptr<const void>> expose(bool to_write);
  /// The same, for an Array. While the owner that it gives lives, `is_private` is false.
  std::pair<void*, std::shared_ptr<const void>> lend_to_write();
  /// Whether no one can write to the elements but through a tensor.
  bool is_private() const;
  /// Throws if the memory is read-only.
  Target write();

  /// For a view of the elements that `structure` reaches from `offset` on. While it lives,
  /// `is_private` is false.
  std::shared_ptr<Storage> part(const Structure& structure, int64_t offset);
  std::shared_ptr<Storage> conjugate(const Structure& structure) const;

  struct Addresses {
    std::intptr_t begin, end;
    bool overlap(const Addresses& other) const { return begin < other.end && other.begin < end; }
  };
  Addresses addresses() const;

 private:
  friend Tensor new_tensor(StructurePtr structure, DType dtype, Contents contents);

  /// Ends the deferral.
  void settle();

  mutable std::mutex mutex_;
  void* data_;
  std::shared_ptr<const void> owner_;
  DType dtype_;
  bool writable_;
  const char* why_read_only_ = ", like the array that it shares; copy() it first";
  /// The offsets of its elements lie in between.
  int64_t begin_;
  int64_t end_;
  /// Whether the library allocated the memory, and the writable Arrays on it.
  bool is_own_ = false;
  std::weak_ptr<const void> lent_;
  bool deferred_ = false;
  /// False for real numbers, and for the conjugate of a deferred conjugate.
  bool conjugated_ = false;
};

inline const StructurePtr& structure_of(const Tensor& tensor) { return Access::structure(tensor); }
inline Storage& storage_of(const Tensor& tensor) { return *Access::storage(tensor); }

/// A tensor whose holes are zero, and whose blocks are too or are still to be written.
/// `structure` must be canonical.
Tensor new_tensor(StructurePtr structure, DType dtype, Contents contents = Contents::any);

/// A view, if the tensor has that type already.
inline Tensor with_dtype(const Tensor& tensor, DType dtype) {
  return tensor.dtype() == dtype ? tensor.view() : tensor.astype(dtype);
}

/// The tensor, real or complex as it is, with at least the precision of `dtype`.
inline Tensor as_precise_as(DType dtype, const Tensor& tensor) {
  return with_dtype(tensor, symtensor::promote(tensor.dtype(), real_part(dtype)));
}

/// A conjugate without fermionic signs, which is deferred whoever else can write. It is for use
/// within one call.
inline Tensor deferred_conj(const Tensor& tensor) {
  const Structure& structure = *structure_of(tensor);
  return Access::make<Tensor>(structure.negated(), storage_of(tensor).conjugate(structure));
}

/// Whether writing to one might change the other.
inline bool may_share_memory(const Tensor& a, const Tensor& b) {
  return storage_of(a).addresses().overlap(storage_of(b).addresses());
}

}  // namespace symtensor::detail
