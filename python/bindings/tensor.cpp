#include "bindings.hpp"
#include "support/message.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::python {
namespace {

using namespace nb::literals;

// Binds a function that returns an Array, and may first have to copy.
template <class... Arguments, class Function>
auto as_numpy(Function function) {
  return [function](Tensor& tensor, const Arguments&... arguments) {
    const auto unlocked = [&] {
      const nb::gil_scoped_release released;
      return function(tensor, arguments...);
    };
    return to_numpy(unlocked());
  };
}

// `name(a, b)` for tensors and scalars, and `name_in_place(a, b)`.
template <class Binary, class InPlace>
void bind_operator(nb::module_& module, const std::string& name, Binary, InPlace) {
  module.def(
      name.c_str(), [](const Tensor& a, const Tensor& b) { return Binary()(a, b); }, Unlocked());
  module.def(name.c_str(), [](const Tensor& a, Scalar b) { return Binary()(a, b); }, Unlocked());
  module.def(name.c_str(), [](Scalar a, const Tensor& b) { return Binary()(a, b); }, Unlocked());
  const std::string in_place = name + "_in_place";
  module.def(in_place.c_str(), [](Tensor& a, const Tensor& b) { InPlace()(a, b); }, Unlocked());
  module.def(in_place.c_str(), [](Tensor& a, Scalar b) { InPlace()(a, b); }, Unlocked());
}

void bind_class(nb::module_& module) {
  nb::class_<Tensor>(module, "Tensor")
      .def_prop_ro("ndim", &Tensor::ndim)
      .def_prop_ro("legs", &Tensor::legs, nb::rv_policy::copy)
      .def_prop_ro("group", &Tensor::group, nb::rv_policy::copy)
      .def_prop_ro("total", &Tensor::total)
      .def_prop_ro("dtype", &Tensor::dtype)
      .def_prop_ro("size", &Tensor::size)
      .def_prop_ro("nbytes", &Tensor::nbytes)
      .def_prop_ro("nblocks", &Tensor::nblocks)
      .def_prop_ro("dense_shape", &Tensor::dense_shape)
      .def_prop_ro("is_flat",
                   [](const Tensor& t) { return detail::structure_of(t)->is_canonical(); })
      .def_prop_ro("shape", &Tensor::shape)
      .def_prop_ro("sym", &Tensor::sym)
      .def("block",
           as_numpy<std::vector<Charge>>([](Tensor& t, const auto& key) { return t.block(key); }))
      .def("block_at",
           as_numpy<std::vector<int>>([](Tensor& t, const auto& key) { return t.block_at(key); }))
      .def("array", as_numpy<>([](Tensor& t) { return t.array(); }))
      .def("flat", as_numpy<>([](Tensor& t) { return t.flat(); }))
      .def("to_dense", as_numpy<>([](Tensor& t) { return t.to_dense(); }))
      .def("block_sectors", &Tensor::block_sectors)
      .def("item", &Tensor::item)
      .def("transpose", &Tensor::transpose)
      .def("conj", &Tensor::conj, Unlocked())
      .def("astype", &Tensor::astype, Unlocked())
      .def("__str__", detail::text<Tensor>);
}

// What the package needs beyond the public interface.
void bind_internals(nb::module_& module) {
  using namespace detail;
  module.def(
      "zero_holes", [](Tensor& t) { zero_holes(*structure_of(t), storage_of(t).write()); },
      Unlocked());
  module.def("same_structure",
             [](const Tensor& a, const Tensor& b) { return *structure_of(a) == *structure_of(b); });
  module.def("require_same_blocks", [](const Tensor& a, const Tensor& b) {
    require_same_blocks(*structure_of(a), "the first tensor", *structure_of(b), "the second");
  });
}

}  // namespace

void bind_tensor(nb::module_& module) {
  nb::enum_<DType>(module, "DType")
      .value("float32", DType::float32)
      .value("float64", DType::float64)
      .value("complex64", DType::complex64)
      .value("complex128", DType::complex128);
  bind_class(module);

  module.def(
      "array",
      [](const NumpyInput& data, bool writable, const std::optional<Symmetry>& sym) {
        return sym ? array(from_numpy(data, writable), *sym) : array(from_numpy(data, writable));
      },
      "data"_a, "writable"_a, "sym"_a.none());
  module.def("from_dense", [](const NumpyInput& data, const std::vector<Leg>& legs,
                              const Charge& total, double atol) {
    const Array dense = from_numpy(data, false);
    const nb::gil_scoped_release released;
    return from_dense(dense, legs, total, atol);
  });
  module.def("zeros", zeros, Unlocked());
  module.def("ones", ones, Unlocked());
  module.def("random", symtensor::random, Unlocked());
  module.def("zeros_like", zeros_like, Unlocked());
  module.def("identity", identity, Unlocked());

  bind_operator(module, "add", std::plus(), [](auto& a, const auto& b) { a += b; });
  bind_operator(module, "subtract", std::minus(), [](auto& a, const auto& b) { a -= b; });
  bind_operator(module, "multiply", std::multiplies(), [](auto& a, const auto& b) { a *= b; });
  bind_operator(module, "divide", std::divides(), [](auto& a, const auto& b) { a /= b; });
  module.def("assign", assign, Unlocked());
  module.def("add_scaled", add_scaled, Unlocked());
  module.def("real", real, Unlocked());
  module.def("imag", imag, Unlocked());
  module.def("norm", norm, Unlocked());
  module.def("allclose", allclose, Unlocked());

  module.def("fuse", nb::overload_cast<const Tensor&, const std::vector<int>&>(fuse), Unlocked());
  module.def("split", split, Unlocked());
  module.def("pad", pad, Unlocked());
  module.def("unpad", unpad, Unlocked());
  bind_internals(module);
}

}  // namespace symtensor::python
