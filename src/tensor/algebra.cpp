#include "symtensor/algebra.hpp"

#include <cmath>
#include <optional>

#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/arithmetic.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

const Structure* layout(const Tensor& tensor) { return structure_of(tensor).get(); }

void require_alike(const char* operation, const Tensor& a, const Tensor& b) {
  within([&] { return operation; },
         [&] { require_same_blocks(*layout(a), "the first tensor", *layout(b), "the second"); });
}

// One argument of an operation, in a type that the kernels take together with `dtype`.
class Argument {
 public:
  Argument(const Tensor& tensor, DType dtype) {
    tensor_ = with_dtype(tensor, is_complex(tensor.dtype()) ? dtype : real_part(dtype));
    structure_ = layout(*tensor_);
  }
  Argument(Scalar value, DType dtype) {
    tensor_ = ones({}, {}, value.imag() != 0 ? dtype : real_part(dtype));
    fill(Traversal::flat(1), storage_of(*tensor_).write(), value);
  }

  // Null for a scalar.
  const Structure* structure() const { return structure_; }
  Source source() const { return storage_of(*tensor_).read(); }

 private:
  std::optional<Tensor> tensor_;
  const Structure* structure_ = nullptr;
};

DType result_type(const Tensor& a, const Tensor& b) { return promote(a.dtype(), b.dtype()); }
DType result_type(const Tensor& a, Scalar b) { return promote(a.dtype(), b); }
DType result_type(Scalar a, const Tensor& b) { return promote(b.dtype(), a); }

void run(Tensor& result, const Argument& a, Operation operation, const Argument& b) {
  const Target target = storage_of(result).write();
  combine(over_blocks({layout(result), a.structure(), b.structure()}), target, a.source(),
          operation, b.source());
}

// That of `a`, but a leg keeps the parts that only `b` records.
StructurePtr joint_structure(const Tensor& a, const Tensor& b) {
  std::vector<Leg> legs;
  for (int i = 0; i < a.ndim(); ++i) {
    if (sectors_of(b.legs()[i]).parts.empty() || !sectors_of(a.legs()[i]).parts.empty()) continue;
    if (legs.empty()) legs = a.legs();
    legs[i] = with_parts_of(legs[i], b.legs()[i]);
  }
  return legs.empty() ? structure_of(a) : Structure::make(legs, a.total(), layout(a)->origin());
}

template <class A, class B>
Tensor combined(const StructurePtr& model, const A& a, Operation operation, const B& b) {
  const DType dtype = result_type(a, b);
  Tensor result = new_tensor(canonical(model), dtype);
  run(result, Argument(a, dtype), operation, Argument(b, dtype));
  return result;
}

void require_room(const char* operation, const Tensor& target, DType result) {
  if (is_complex(result) && !is_complex(target.dtype())) {
    fail(operation, ": the result is complex, but the tensor to hold it is ", target.dtype());
  }
}

// `source`, or a copy if writing `target` could change an element before it is read.
Tensor safe_to_read(const Tensor& source, Tensor& target) {
  const Target to = storage_of(target).write();
  const bool in_step = storage_of(source).read().data == to.data && source.dtype() == to.dtype &&
                       *layout(source) == *layout(target);
  return !in_step && may_share_memory(source, target) ? source.copy() : source.view();
}

void transfer(const char* operation, Tensor& target, Scalar factor, const Tensor& source,
              Write write) {
  require_alike(operation, target, source);
  require_room(operation, target, result_type(source, factor));
  const Tensor from = safe_to_read(source, target);
  detail::assign(over_blocks({layout(target), layout(from)}), storage_of(target).write(),
                 storage_of(from).read(), factor, write);
}

Tensor scaled(const Tensor& a, Scalar factor) {
  Tensor result = new_tensor(canonical(structure_of(a)), result_type(a, factor));
  transfer("multiply", result, factor, a, Write::overwrite);
  return result;
}

template <class B>
bool are_close(const Tensor& a, const B& b, double rtol, double atol) {
  Tensor differences = zeros({}, {}, result_type(a, b));
  const Argument x(a, differences.dtype());
  const Argument y(b, differences.dtype());
  count_differences(over_blocks({nullptr, x.structure(), y.structure()}),
                    storage_of(differences).write(), x.source(), y.source(), rtol, atol);
  return differences.item() == 0.0;
}

// The real (0) or imaginary (1) parts of a complex tensor.
Tensor part(const Tensor& a, int which) {
  const Tensor whole = a.copy();
  Tensor result = new_tensor(structure_of(whole), real_part(a.dtype()));
  Traversal every_other;
  Loop loop = {result.size(), {1, 2}};
  every_other.add({0, which}, {&loop, 1});
  detail::assign(every_other, storage_of(result).write(),
                 {storage_of(whole).read().data, result.dtype()});
  return result;
}

}  // namespace

Tensor detail::evaluate(const Tensor& a, Operation operation, const Tensor& b) {
  require_alike(name_of(operation), a, b);
  return combined(joint_structure(a, b), a, operation, b);
}

Tensor detail::evaluate(const Tensor& a, Operation operation, Scalar b) {
  return operation == Operation::multiply ? scaled(a, b)
                                          : combined(structure_of(a), a, operation, b);
}

Tensor detail::evaluate(Scalar a, Operation operation, const Tensor& b) {
  return operation == Operation::multiply ? scaled(b, a)
                                          : combined(structure_of(b), a, operation, b);
}

Tensor& detail::update(Tensor& a, Operation operation, Scalar b) {
  if (operation == Operation::multiply) {
    transfer(name_of(operation), a, b, a, Write::overwrite);
  } else {
    require_room(name_of(operation), a, result_type(a, b));
    run(a, Argument(a, a.dtype()), operation, Argument(b, a.dtype()));
  }
  return a;
}

Tensor& detail::update(Tensor& a, Operation operation, const Tensor& b) {
  if (operation == Operation::add || operation == Operation::subtract) {
    transfer(name_of(operation), a, operation == Operation::add ? 1.0 : -1.0, b, Write::add);
  } else {
    require_alike(name_of(operation), a, b);
    require_room(name_of(operation), a, result_type(a, b));
    run(a, Argument(a, a.dtype()), operation, Argument(safe_to_read(b, a), a.dtype()));
  }
  return a;
}

using Self = Tensor;
#include "tensor/operators.ipp"

void assign(Tensor& target, const Tensor& source) {
  transfer("assign", target, 1.0, source, Write::overwrite);
}

void add_scaled(Tensor& target, Scalar factor, const Tensor& source) {
  transfer("add_scaled", target, factor, source, Write::add);
}

Tensor real(const Tensor& a) { return is_complex(a.dtype()) ? part(a, 0) : a.copy(); }
Tensor imag(const Tensor& a) { return is_complex(a.dtype()) ? part(a, 1) : zeros_like(a); }

Scalar detail::overlap(const Tensor& a, const Tensor& b) {
  Tensor sum = zeros({}, {}, result_type(a, b));
  const Argument x(a, sum.dtype());
  const Argument y(b, sum.dtype());
  Source conjugates = x.source();
  conjugates.conjugated = !conjugates.conjugated;
  multiply(over_blocks({nullptr, x.structure(), y.structure()}), storage_of(sum).write(),
           conjugates, y.source(), 1.0, Write::add);
  return sum.item();
}

double norm(const Tensor& a) {
  const bool is_single = real_part(a.dtype()) == DType::float32;
  const double squares = overlap(a, a).real();
  const bool is_tiny = squares < (is_single ? 0x1p-70 : 0x1p-900);
  if (!is_tiny && !std::isinf(squares)) return std::sqrt(squares);
  if (squares == 0 && are_close(a, Scalar(0), 0, 0)) return 0;
  // Some squares have left the range of the type. With this factor, all that matter are within it.
  const double factor = std::ldexp(1.0, (is_single ? 90 : 600) * (is_tiny ? 1 : -1));
  const Tensor in_range = scaled(a, factor);
  return std::sqrt(overlap(in_range, in_range).real()) / factor;
}

bool allclose(const Tensor& a, const Tensor& b, double rtol, double atol) {
  require_alike("allclose", a, b);
  return are_close(a, b, rtol, atol);
}

}  // namespace symtensor
