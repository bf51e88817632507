#include <algorithm>
#include <cmath>

#include "blas_lapack/square.hpp"
#include "linalg/sector_eigh.hpp"
#include "linalg/square.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor {

using namespace detail;

namespace {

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
        const SectorEigh all = sector_eigh(sectors, dtype_of<T>, truncation);
        const Side bond = sectors.bond(all.kept.counts);
        return TruncatedEigh{sectors.diagonal(bond, all.d), sectors.left_factor(bond, all.v),
                             all.kept.discarded_weight};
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
        require_hermitian(sectors, dtype_of<T>);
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
