// Between NumPy's arrays and ours.
#include "bindings.hpp"
#include "tensor/element.hpp"

namespace symtensor::python {
namespace {

nb::dlpack::dtype numpy_type(DType dtype) {
  return detail::with_type(dtype, []<class T>(T) { return nb::dtype<T>(); });
}

}  // namespace

Array from_numpy(const NumpyInput& array, bool writable) {
  for (const DType dtype : {DType::float32, DType::float64, DType::complex64, DType::complex128}) {
    if (array.dtype() != numpy_type(dtype)) continue;
    return {const_cast<void*>(array.data()),
            dtype,
            Shape(array.shape_ptr(), array.shape_ptr() + array.ndim()),
            Shape(array.stride_ptr(), array.stride_ptr() + array.ndim()),
            std::make_shared<NumpyInput>(array),
            writable};
  }
  throw nb::type_error("the elements must be float32, float64, complex64 or complex128");
}

NumpyOutput to_numpy(const Array& array) {
  using Owner = std::shared_ptr<const void>;
  const nb::capsule owner(new Owner(array.owner()),
                          [](void* held) noexcept { delete static_cast<Owner*>(held); });
  const std::vector<std::size_t> shape(array.shape().begin(), array.shape().end());
  const auto view = [&]<class... Flags>() -> nb::object {
    return nb::ndarray<nb::numpy, Flags...>(array.data(), shape.size(), shape.data(), owner,
                                            array.strides().data(), numpy_type(array.dtype()))
        .cast();
  };
  return nb::borrow<NumpyOutput>(array.writable() ? view.operator()<>()
                                                  : view.operator()<nb::ro>());
}

}  // namespace symtensor::python
