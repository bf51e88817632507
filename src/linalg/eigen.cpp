#include <algorithm>
#include <cmath>

#include "blas_lapack/square.hpp"
#include "linalg/square.hpp"
#include "linalg/truncation.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor {

using namespace detail;

namespace {

// LAPACK reads one triangle, and would answer for another matrix without a word.
template <class T>
void require_hermitian(const SectorMatrices& sectors) {
  require_square(sectors, "a Hermitian tensor");
  const Asymmetry asymmetry = asymmetry_of(sectors, dtype_of<T>);
  if (asymmetry.is_significant(dtype_of<T>)) {
    fail("the tensor is not Hermitian: it differs from its adjoint by up to ", asymmetry.difference,
         ", with elements of up to ", asymmetry.largest);
  }
}

// The places of n values, the largest in magnitude first.
template <class Value>
std::vector<int> by_magnitude(const Value* values, int n) {
  std::vector<int> order = numbers(n);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return std::abs(values[i]); });
  return order;
}

// Moves these columns of a matrix to its front.
template <class T>
void bring_forward(const std::vector<int>& columns, const Matrices& matrices, int q) {
  const auto [rows, width] = matrices.shapes()[q];
  std::vector<T> chosen(columns.size());
  for (int64_t i = 0; i < rows; ++i) {
    T* row = matrices.at<T>(q) + i * width;
    std::ranges::transform(columns, chosen.begin(), [&](int column) { return row[column]; });
    std::ranges::copy(chosen, row);
  }
}

template <class T>
TruncatedEigh truncated_eigh(const SectorMatrices& sectors, const Truncation& truncation) {
  using Real = RealOf<T>;
  require_valid(truncation);
  require_hermitian<T>(sectors);
  const Lapack<T> lapack;
  const Matrices d = sectors.room_for_values(dtype_of<Real>);
  const Matrices v = sectors.room_for_left(dtype_of<T>);
  std::vector<std::vector<int>> orders(sectors.size());
  std::vector<std::vector<double>> magnitudes(sectors.size());
  sectors.for_each([&](int q) {
    const int n = sectors.shapes()[q].rows;
    lapack.eigh(n, sectors.at<T>(q), d.at<Real>(q), v.at<T>(q));
    orders[q] = by_magnitude(d.at<Real>(q), n);
    for (const int i : orders[q]) magnitudes[q].push_back(std::abs(d.at<Real>(q)[i]));
  });
  const Kept kept = truncate(magnitudes, truncation);
  for (int q = 0; q < sectors.size(); ++q) {
    if (kept.counts[q] == count(orders[q])) continue;
    orders[q].resize(kept.counts[q]);
    std::ranges::sort(orders[q]);
    bring_forward<Real>(orders[q], d, q);
    bring_forward<T>(orders[q], v, q);
  }
  const Side bond = sectors.bond(kept.counts);
  return {sectors.diagonal(bond, d), sectors.left_factor(bond, v), kept.discarded_weight};
}

template <class T>
Eig general_eig(const SectorMatrices& sectors) {
  using Complex = std::complex<RealOf<T>>;
  require_square(sectors, "a tensor with eigenvalues");
  const SquareLapack<Complex> lapack;
  const Matrices d = sectors.room_for_values(dtype_of<Complex>);
  const Matrices v = sectors.room_for_left(dtype_of<Complex>);
  sectors.for_each([&](int q) {
    const int n = sectors.shapes()[q].rows;
    const std::vector<Complex> a(sectors.at<T>(q), sectors.at<T>(q) + int64_t{n} * n);
    lapack.eig(n, a.data(), d.at<Complex>(q), v.at<Complex>(q));
    const std::vector<int> order = by_magnitude(d.at<Complex>(q), n);
    bring_forward<Complex>(order, d, q);
    bring_forward<Complex>(order, v, q);
  });
  const Side bond = sectors.bond(sectors.ranks());
  return {sectors.diagonal(bond, d), sectors.left_factor(bond, v)};
}

}  // namespace

TruncatedEigh eigh(const Tensor& tensor, const std::vector<int>& left,
                   const Truncation& truncation) {
  return with_matrices(
      "eigh", Factorization::eigh, tensor, left,
      [&]<class T>(T, const SectorMatrices& sectors) {
        return truncated_eigh<T>(sectors, truncation);
      },
      as_hermitian_form);
}

Eigh eigh(const Tensor& tensor, const std::vector<int>& left) {
  TruncatedEigh all = eigh(tensor, left, Truncation());
  return {std::move(all.D), std::move(all.V)};
}

Array eigvalsh(const Tensor& tensor, const std::vector<int>& left) {
  return with_matrices(
      "eigvalsh", Factorization::eigh, tensor, left,
      [&]<class T>(T, const SectorMatrices& sectors) {
        require_hermitian<T>(sectors);
        const Lapack<T> lapack;
        const Matrices values = sectors.room_for_values(dtype_of<RealOf<T>>);
        sectors.for_each([&](int q) {
          lapack.eigh(sectors.shapes()[q].rows, sectors.at<T>(q), values.at<RealOf<T>>(q), nullptr);
        });
        return values.elements();
      },
      as_hermitian_form);
}

Eig eig(const Tensor& tensor, const std::vector<int>& left) {
  return with_matrices(
      "eig", Factorization::lu, tensor, left,
      []<class T>(T, const SectorMatrices& sectors) { return general_eig<T>(sectors); },
      as_operator);
}

}  // namespace symtensor
