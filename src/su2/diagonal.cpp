// Matrices on one leg: diagonal ones, and those that put a leg into a longer one.
#include <algorithm>
#include <cmath>

#include "su2/tensor.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"

namespace symtensor::su2 {

using namespace detail;

namespace {

// The block of a matrix for one charge. Its dense elements are these over `root`.
struct MultipletBlock {
  MultipletBlock(const CoupledForm& form, const Charge& charge) {
    const auto sector = [&](int leg) {
      return form.legs()[leg].is_plain() ? 0 : form.legs()[leg].find(charge);
    };
    std::vector<CoupledForm::Block> blocks;
    form.append_blocks({sector(0), sector(1)}, blocks);
    block = blocks.front();
    const int spin = form.spin(0, sector(0));
    root = (form.legs()[0].sign() < 0 && spin % 2 != 0 ? -1 : 1) * std::sqrt(spin + 1);
  }

  int64_t at(int64_t row, int64_t column) const {
    return block.offset + row * block.leading + column;
  }

  CoupledForm::Block block{};
  double root;
};

// Where multiplet i of a sector goes in a matrix, and its value there.
struct PlacedValue {
  int64_t row, column;
  Scalar value;
};
using Placing = FunctionRef<PlacedValue(int sector, int64_t i)>;

// It has one element for each multiplet of `listed`.
Tensor sparse_matrix(const std::vector<Leg>& legs, const Leg& listed, DType dtype, Placing place) {
  Tensor matrix = su2::zeros(legs, {}, dtype);
  with_type(dtype, [&]<class T>(T) {
    T* stored = static_cast<T*>(storage_of(matrices_of(matrix)).write().data);
    for (int sector = 0; sector < count(listed.sectors()); ++sector) {
      const auto& [charge, size] = listed.sectors()[sector];
      if (size == 0) continue;
      const MultipletBlock block(*coupled_form_of(matrix), charge);
      for (int64_t i = 0; i < size; ++i) {
        const auto [row, column, value] = place(sector, i);
        stored[block.at(row, column)] = from_scalar<T>(block.root * value);
      }
    }
  });
  return matrix;
}

Tensor diagonal_of(const Array& values, const Leg& leg) {
  if (values.shape() != Shape{leg.size()}) {
    fail("the leg has ", leg.size(), " states, but the vector the shape ", tuple(values.shape()));
  }
  const std::vector<Scalar> all = values.to_vector<Scalar>();
  return sparse_matrix({leg, -leg}, leg, values.dtype(), [&](int sector, int64_t i) {
    const int64_t states = twice_spin(leg.group(), leg.sectors()[sector].charge) + 1;
    const int64_t first = sectors_of(leg).starts[sector] + i * states;
    for (int64_t n = first + 1; n < first + states; ++n) {
      const double difference = std::abs(all[n] - all[first]);
      if (all[n] == all[first] || difference <= 30 * epsilon(values.dtype()) * std::abs(all[first]))
        continue;
      fail("the values ", first, " and ", n, " belong to one multiplet, but differ by ", difference,
           ", which would break SU(2)");
    }
    return PlacedValue{i, i, all[first]};
  });
}

// The matrix has a ket and then a bra. It stands on the side where it needs no twist.
Tensor along(const Tensor& tensor, int axis, const Tensor& matrix) {
  const std::vector<int> labels = numbers(tensor.ndim());
  std::vector<int> output = labels;
  const int added = output[axis] = tensor.ndim();
  return tensor.legs()[axis].sign() < 0
             ? su2::einsum(subscripts({labels, {axis, added}}, output), tensor, matrix)
             : su2::einsum(subscripts({{added, axis}, labels}, output), matrix, tensor);
}

// The ket that has the multiplets of both.
Leg side_by_side(const Leg& a, const Leg& b) {
  if (a.group() != b.group() || a.sign() != b.sign())
    fail("the legs ", a, " and ", b, " differ in sign or group");
  std::vector<Sector> sectors = a.sectors();
  for (auto& [charge, size] : sectors) size += sector_size(b, charge);
  for (const Sector& sector : b.sectors()) {
    if (!a.is_plain() && a.find(sector.charge) < 0) sectors.push_back(sector);
  }
  return {a.group(), sectors};
}

// Its multiplets on that leg come after those of `before`, if there is one.
Tensor padded(const Tensor& tensor, int axis, const Leg& longer, const Leg* before) {
  const Leg ket = tensor.legs()[axis].with_sign(1);
  const bool is_bra = tensor.legs()[axis].sign() < 0;
  const std::vector<Leg> legs = {is_bra ? ket : longer, -(is_bra ? longer : ket)};
  return along(
      tensor, axis, sparse_matrix(legs, ket, real_part(tensor.dtype()), [&](int sector, int64_t i) {
        const int64_t to =
            i + (before != nullptr ? sector_size(*before, ket.sectors()[sector].charge) : 0);
        return is_bra ? PlacedValue{i, to, 1} : PlacedValue{to, i, 1};
      }));
}

Tensor sum_of_two(const Tensor& a, const Tensor& b, const std::vector<int>& axes) {
  if (a.ndim() != b.ndim()) fail("one tensor has ", a.ndim(), " legs, and another ", b.ndim());
  Tensor first = a.view(), second = b.view();
  for (const int given : axes) {
    const int axis = checked_axis("axes", a.ndim(), given);
    if (first.legs()[axis] != a.legs()[axis]) fail("the axes ", tuple(axes), " name a leg twice");
    const Leg longer = side_by_side(a.legs()[axis], b.legs()[axis]);
    first = padded(first, axis, longer, nullptr);
    second = padded(second, axis, longer, &a.legs()[axis]);
  }
  return first + second;
}

}  // namespace

Tensor from_diagonal(const Array& values, const Leg& leg) {
  return within([] { return "from_diagonal"; }, [&] { return diagonal_of(values, leg); });
}

Tensor identity(const Leg& leg, DType dtype) {
  const auto one = [&](int sector, int64_t i) {
    return PlacedValue{i, i, is_bra(leg) && sectors_of(leg).is_odd(sector) ? -1 : 1};
  };
  return within([] { return "identity"; },
                [&] { return sparse_matrix({leg, -leg}, leg, dtype, one); });
}

Array diag(const Tensor& given) {
  const Tensor matrix = standardized(given);
  if (matrix.ndim() != 2 || matrix.legs()[0] != -matrix.legs()[1]) {
    fail("diag: with SU(2), the matrix needs a leg and its opposite, but has ",
         tuple(matrix.legs()));
  }
  const Leg& leg = matrix.legs()[0];
  Array values = Array::zeros({leg.size()}, matrix.dtype());
  if (!matrix.group().equal(matrix.total(), {})) return values;
  const Array elements = matrices_of(matrix).flat();
  with_type(matrix.dtype(), [&]<class T>(T) {
    T* next = static_cast<T*>(values.data());
    for (const auto& [charge, size] : leg.sectors()) {
      if (size == 0) continue;
      const MultipletBlock block(*coupled_form_of(matrix), charge);
      for (int64_t i = 0; i < size; ++i) {
        const T value = elements.get<T>(block.at(i, i)) / static_cast<RealOf<T>>(block.root);
        next = std::fill_n(next, twice_spin(leg.group(), charge) + 1, value);
      }
    }
  });
  return values;
}

Tensor scale(const Tensor& tensor, int axis, const Array& factors) {
  axis = checked_axis("scale", tensor.ndim(), axis);
  return within(
      [] { return "scale"; },
      [&] { return along(tensor, axis, diagonal_of(factors, tensor.legs()[axis].with_sign(1))); });
}

Tensor direct_sum(const std::vector<Operand>& tensors, const std::vector<int>& axes) {
  if (tensors.empty() || axes.empty()) fail("direct_sum needs at least one tensor, and one axis");
  Tensor sum = tensors[0]->copy();
  for (int n = 1; n < count(tensors); ++n) {
    sum = within([] { return "direct_sum"; }, [&] { return sum_of_two(sum, *tensors[n], axes); });
  }
  return sum;
}

}  // namespace symtensor::su2
