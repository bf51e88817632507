#include "symtensor/array.hpp"

#include <algorithm>
#include <ostream>

#include "support/memory.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "tensor/element.hpp"

namespace symtensor {

using namespace detail;

namespace {

int64_t checked_size(const Shape& shape) {
  int64_t size = 1;
  for (const int64_t extent : shape) {
    if (extent < 0) fail("the shape ", tuple(shape), " has a negative length");
    size = capped_product(size, extent);
  }
  if (size > max_elements) fail("the shape ", tuple(shape), " exceeds ", max_elements, " elements");
  return size;
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, DType dtype) {
  return stream << (is_complex(dtype) ? "complex" : "float") << 8 * itemsize(dtype);
}

Array::Array(void* data, DType dtype, Shape shape, Shape strides, std::shared_ptr<const void> owner,
             bool writable)
    : data_(data),
      dtype_(dtype),
      shape_(std::move(shape)),
      strides_(std::move(strides)),
      owner_(std::move(owner)),
      writable_(writable) {
  if (checked_size(shape_) > 0 && data_ == nullptr) {
    fail("an array of shape ", tuple(shape_), " got a null pointer");
  }
  if (strides_.empty()) {
    strides_.assign(shape_.size(), 1);
    for (int axis = ndim() - 1; axis > 0; --axis) {
      strides_[axis - 1] = capped_product(strides_[axis], shape_[axis]);
    }
  }
  if (strides_.size() != shape_.size()) {
    fail("the shape ", tuple(shape_), " and the strides ", tuple(strides_), " differ in length");
  }
}

Array Array::zeros(Shape shape, DType dtype) {
  const int64_t size = checked_size(shape);
  const std::shared_ptr<void> memory = allocate(size * itemsize(dtype), Contents::zeros);
  return {memory.get(), dtype, std::move(shape), {}, memory, true};
}

int64_t Array::size() const { return checked_size(shape_); }

void Array::require_size(int64_t count) const {
  if (count != size()) fail("the shape ", tuple(shape_), " needs ", size(), " values, got ", count);
}

void* Array::address(DType dtype, bool to_write, std::initializer_list<int64_t> indices) const {
  if (dtype != dtype_) fail("the array holds ", dtype_, ", not ", dtype);
  if (to_write && !writable_) fail("the array is read-only; get<T>() reads an element");
  const auto inside = [](int64_t index, int64_t extent) { return index >= 0 && index < extent; };
  if (!std::ranges::equal(indices, shape_, inside)) {
    throw std::out_of_range(
        text("the index ", tuple(indices), " is not in the shape ", tuple(shape_)));
  }
  int64_t offset = 0;
  for (int axis = 0; axis < ndim(); ++axis) offset += indices.begin()[axis] * strides_[axis];
  return detail::advance(data_, dtype_, offset);
}

void Array::assign(const Array& values) const {
  if (values.shape() != shape_) {
    fail("cannot assign the shape ", tuple(values.shape()), " to the shape ", tuple(shape_));
  }
  Tensor target = array(*this);
  symtensor::assign(target, array(values));
}

}  // namespace symtensor
