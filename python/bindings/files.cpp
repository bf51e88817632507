// The file format on an archive that is written in Python: _functions/archives.py has them.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/tuple.h>

#include <cstring>

#include "bindings.hpp"
#include "io/bundle.hpp"
#include "io/format.hpp"
#include "io/replacement.hpp"
#include "support/message.hpp"
#include "tensor/storage.hpp"

namespace symtensor::python {
namespace {

using namespace detail;
using namespace nb::literals;

// Numbers cross as copies: a view could outlive their memory in a traceback.
class PythonArchive : public Archive {
 public:
  explicit PythonArchive(nb::object store) : store_(std::move(store)) {}

  bool contains(const std::string& name) override {
    const WithGil gil;
    return nb::cast<bool>(reading([&] { return call_python(store_.attr("contains"), name); }));
  }

  std::optional<Entry> find(const std::string& name) override {
    const WithGil gil;
    const auto found = nb::cast<std::optional<std::tuple<NumberType, int64_t, int64_t>>>(
        reading([&] { return call_python(store_.attr("find"), name); }));
    if (!found) return std::nullopt;
    const auto& [type, length, capacity] = *found;
    return Entry{type, length, capacity};
  }

  void read(const std::string& name, NumberType type, int64_t begin, int64_t length,
            void* into) override {
    const WithGil gil;
    const nb::bytes data(
        reading([&] { return call_python(store_.attr("read"), name, begin, length); }));
    if (std::ssize(std::string_view(data.c_str(), data.size())) != length * size_of(type)) {
      fail("the file is cut or damaged ('", name, "' ends early)");
    }
    std::memcpy(into, data.c_str(), data.size());
  }

  void create(const std::string& name, NumberType type, int64_t length) override {
    const WithGil gil;
    call_python(store_.attr("create"), name, type, length);
  }

  void write(const std::string& name, NumberType type, int64_t begin, int64_t length,
             const void* from) override {
    const WithGil gil;
    call_python(store_.attr("write"), name, begin, nb::bytes(from, length * size_of(type)));
  }

  void remove(const std::string& name) override {
    const WithGil gil;
    try {
      call_python(store_.attr("remove"), name);
    } catch (const nb::python_error&) {
      return;  // The error that made the writer give up is the one to report.
    }
  }

  std::uint32_t crc32(std::uint32_t before, const void* data, int64_t bytes) override {
    const WithGil gil;
    const nb::object view = nb::steal(
        PyMemoryView_FromMemory(static_cast<char*>(const_cast<void*>(data)), bytes, PyBUF_READ));
    return nb::cast<std::uint32_t>(call_python(crc32_, view, before));
  }

 private:
  // h5py has many kinds of exception for a damaged file.
  template <class Work>
  static nb::object reading(const Work& work) {
    try {
      return work();
    } catch (const nb::python_error& error) {
      if (!error.matches(PyExc_Exception) || error.matches(PyExc_MemoryError)) throw;
      fail("the file is cut or damaged (", nb::str(error.value()).c_str(), ")");
    }
  }

  nb::object store_;
  nb::object crc32_ = nb::module_::import_("zlib").attr("crc32");
};

void translate_system_errors() {
  nb::register_exception_translator([](const std::exception_ptr& exception, void*) {
    try {
      std::rethrow_exception(exception);
    } catch (const std::filesystem::filesystem_error& error) {
      const nb::object arguments =
          nb::make_tuple(error.code().value(), error.code().message(),
                         nb::steal(PyUnicode_DecodeFSDefault(error.path1().c_str())));
      PyErr_SetObject(PyExc_OSError, arguments.ptr());
    }
  });
}

}  // namespace

void bind_files(nb::module_& module) {
  translate_system_errors();
  const nb::class_<Archive> archive(module, "Archive");
  nb::class_<PythonArchive, Archive>(module, "PythonArchive").def(nb::init<nb::object>());
  module.def("write_tensor", write_tensor, Unlocked());
  module.def("file_bytes", [](const Tensor& t) { return file_bytes(*structure_of(t), t.dtype()); });
  module.def("read_tensor", read_tensor, Unlocked());

  nb::class_<Bundle>(module, "Bundle").def_prop_ro("file_bytes", [](const Bundle& bundle) {
    return file_bytes(bundle);
  });
  module.def("write_bundle", write_bundle, Unlocked());
  module.def("has_version", has_version, Unlocked());

  nb::class_<Replacement>(module, "Replacement")
      .def(nb::init<const std::filesystem::path&, int64_t>(), "path"_a, "bytes"_a)
      .def_prop_ro("path", &Replacement::path)
      .def("commit", &Replacement::commit, Unlocked())
      .def("discard", &Replacement::discard);
}

}  // namespace symtensor::python
