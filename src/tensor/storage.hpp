// The elements of a tensor and of its views.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "support/memory.hpp"
#include "symmetry/access.hpp"
#include "symtensor/tensor.hpp"
#include "tensor/element.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// A conjugate starts *deferred*: it borrows its parent's memory and only marks it as conjugated.
/// It takes a copy before either of them is written to, and before its own address is given out.
class Storage : public std::enable_shared_from_this<Storage> {
 public:
  Storage(void* data, DType dtype, std::shared_ptr<const void> owner, bool writable)
      : data_(data), owner_(std::move(owner)), dtype_(dtype), writable_(writable) {}

  DType dtype() const { return dtype_; }
  bool is_writable() const { return writable_; }

  /// Never copies.
  Source read() const;
  /// Memory that holds the values as they are, and its owner.
  std::pair<void*, std::shared_ptr<const void>> expose(bool to_write);
  /// Throws if the memory is read-only.
  Target write();

  /// The conjugate of the elements that `structure` reaches.
  std::shared_ptr<Storage> conjugate(const Structure& structure);

 private:
  /// Ends the deferral. The caller holds `mutex_`, and drops the lender that it gets only
  /// after that: freeing a Python array waits for the GIL.
  std::shared_ptr<const void> settle();

  mutable std::mutex mutex_;
  void* data_;
  std::shared_ptr<const void> owner_;
  DType dtype_;
  bool writable_;
  /// While deferred: the storage that has the memory, whether the values are the conjugates of
  /// its own (those of a conjugate's conjugate are not), and the offsets to copy.
  std::shared_ptr<Storage> lender_;
  bool conjugated_ = false;
  int64_t begin_ = 0;
  int64_t end_ = 0;
  std::vector<std::weak_ptr<Storage>> borrowers_;
};

inline const StructurePtr& structure_of(const Tensor& tensor) { return Access::structure(tensor); }
inline Storage& storage_of(const Tensor& tensor) { return *Access::storage(tensor); }

/// A tensor whose holes are zero, and whose blocks are too or are still to be written.
/// `structure` must be canonical.
Tensor new_tensor(StructurePtr structure, DType dtype, Contents contents = Contents::any);

/// Whether writing to one might change the other.
bool may_share_memory(const Tensor& a, const Tensor& b);

}  // namespace symtensor::detail
