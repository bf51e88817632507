#pragma once

#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "symtensor/dtype.hpp"

namespace symtensor {

using Shape = std::vector<std::int64_t>;

/// A strided view of dense data, like a NumPy array: how data enters and leaves a tensor.
/// Copies of an Array share its elements and keep them alive.
class Array {
 public:
  /// Takes over `values`, in C order.
  ///
  ///     assert(st::Array(std::vector{1.0, 2.0, 3.0, 4.0}, {2, 2}).get<double>(1, 0) == 3);
  ///
  /// @param values The elements.
  /// @param shape A length for each axis.
  template <Element T>
  Array(std::vector<T> values, Shape shape)
      : Array(std::make_shared<std::vector<T>>(std::move(values)), std::move(shape)) {}

  /// Views memory that the caller keeps alive. Strides count elements; none means C order.
  /// @param data The first element. If it is const, the array is read-only.
  /// @param shape,strides A length and a step for each axis.
  template <class T>
    requires Element<std::remove_const_t<T>>
  Array(T* data, Shape shape, Shape strides = {})
      : Array(const_cast<std::remove_const_t<T>*>(data), dtype_of<std::remove_const_t<T>>,
              std::move(shape), std::move(strides), nullptr, !std::is_const_v<T>) {}

  /// Views memory that lives as long as `owner`.
  /// @param data,dtype The first element, and its type.
  /// @param shape,strides A length and a step for each axis.
  /// @param owner Whatever keeps the memory alive.
  /// @param writable Whether the elements may be changed.
  Array(void* data, DType dtype, Shape shape, Shape strides, std::shared_ptr<const void> owner,
        bool writable);

  /// New memory, filled with zeros.
  ///
  ///     assert(st::Array::zeros({2, 3}).size() == 6);
  ///
  /// @param shape A length for each axis.
  /// @param dtype The type of the elements.
  static Array zeros(Shape shape, DType dtype = DType::float64);

  DType dtype() const { return dtype_; }
  int ndim() const { return static_cast<int>(shape_.size()); }
  const Shape& shape() const { return shape_; }
  const Shape& strides() const { return strides_; }
  std::int64_t size() const;
  bool writable() const { return writable_; }
  /// The address of element (0, 0, ...).
  void* data() const { return data_; }
  const std::shared_ptr<const void>& owner() const { return owner_; }

  /// Reads an element. The type and the indices are checked.
  /// @param indices One for each axis.
  template <Element T, std::integral... Indices>
  T get(Indices... indices) const {
    return *static_cast<const T*>(
        address(dtype_of<T>, false, {static_cast<std::int64_t>(indices)...}));
  }

  /// An element to write to. Throws if the array is read-only.
  /// @param indices One for each axis.
  template <Element T, std::integral... Indices>
  T& at(Indices... indices) const {
    return *static_cast<T*>(address(dtype_of<T>, true, {static_cast<std::int64_t>(indices)...}));
  }

  /// Copies the elements of an array of the same shape into this one.
  /// @param values The array to copy from.
  void assign(const Array& values) const;

  /// The elements in C order, converted to `T`.
  template <Element T>
  std::vector<T> to_vector() const {
    std::vector<T> values(size());
    Array(values.data(), shape_).assign(*this);
    return values;
  }

 private:
  template <Element T>
  Array(const std::shared_ptr<std::vector<T>>& values, Shape shape)
      : Array(values->data(), dtype_of<T>, std::move(shape), {}, values, true) {
    require_size(static_cast<std::int64_t>(values->size()));
  }

  void require_size(std::int64_t count) const;
  void* address(DType dtype, bool to_write, std::initializer_list<std::int64_t> indices) const;

  void* data_;
  DType dtype_;
  Shape shape_;
  Shape strides_;
  std::shared_ptr<const void> owner_;
  bool writable_;
};

}  // namespace symtensor
