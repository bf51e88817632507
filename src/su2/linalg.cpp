// The ordinary decompositions, on a ReducedMatrix.
#include "linalg/square.hpp"
#include "su2/reduced_matrix.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/matrix_functions.hpp"

namespace symtensor::su2 {

using namespace detail;

namespace {

ReducedMatrix matrix_of(const char* name, const Tensor& tensor, const std::vector<int>& left) {
  return within([&] { return name; }, [&] { return ReducedMatrix(tensor, left); });
}

ReducedMatrix square_matrix_of(const char* name, const Tensor& tensor, const std::vector<int>& left,
                               Reading reading) {
  const auto fits = [&](const MatrixAxes& pairs) {
    if (reading != Reading::hermitian_form) return true;
    const ReducedMatrix matrix(tensor, pairs);
    const SectorMatrices sectors(matrix.matrices(), as_elements(matrix.matrices(), {0}),
                                 Factorization::eigh);
    return !asymmetry_of(sectors, tensor.dtype()).is_significant(tensor.dtype());
  };
  return within([&] { return name; },
                [&] { return ReducedMatrix(tensor, paired(tensor.legs(), left, reading, fits)); });
}

}  // namespace

Svd svd(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation,
        const SvdOptions& options) {
  if (options.method == SvdMethod::randomized)
    fail("svd: with SU(2), the method cannot be randomized");
  const ReducedMatrix matrix = matrix_of("svd", tensor, left);
  const auto [u, s, vh, weight] =
      symtensor::svd(matrix.matrices(), {0}, matrix.counting_states(truncation), options);
  return {matrix.left_factor(u), matrix.on_bond(s), matrix.right_factor(vh), weight};
}

Array svdvals(const Tensor& tensor, const std::vector<int>& left) {
  const ReducedMatrix matrix = matrix_of("svdvals", tensor, left);
  return matrix.for_each_state(symtensor::svdvals(matrix.matrices(), {0}));
}

Qr qr(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options) {
  const ReducedMatrix matrix = matrix_of("qr", tensor, left);
  const auto [q, r] = symtensor::qr(matrix.matrices(), {0}, options);
  return {matrix.left_factor(q), matrix.right_factor(r)};
}

Lq lq(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options) {
  const ReducedMatrix matrix = matrix_of("lq", tensor, left);
  const auto [l, q] = symtensor::lq(matrix.matrices(), {0}, options);
  return {matrix.left_factor(l), matrix.right_factor(q)};
}

Eigh eigh(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation) {
  const ReducedMatrix matrix = square_matrix_of("eigh", tensor, left, Reading::hermitian_form);
  const auto [d, v, weight] =
      symtensor::eigh(matrix.matrices(), {0}, matrix.counting_states(truncation));
  return {matrix.on_bond(d), matrix.left_factor(v), weight};
}

Array eigvalsh(const Tensor& tensor, const std::vector<int>& left) {
  const ReducedMatrix matrix = square_matrix_of("eigvalsh", tensor, left, Reading::hermitian_form);
  return matrix.for_each_state(symtensor::eigvalsh(matrix.matrices(), {0}));
}

Tensor expm(const Tensor& matrix, const std::vector<int>& left) {
  const ReducedMatrix reduced = square_matrix_of("expm", matrix, left, Reading::linear_map);
  return reduced.like_original(symtensor::expm(reduced.matrices(), {0}));
}

}  // namespace symtensor::su2
