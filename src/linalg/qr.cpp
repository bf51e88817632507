#include "linalg/matrix.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor {

using namespace detail;

namespace {

template <class Result>
Result triangular_factors(const Tensor& tensor, const std::vector<int>& left, bool positive) {
  constexpr bool is_qr = std::is_same_v<Result, Qr>;
  return with_matrices(
      is_qr ? "qr" : "lq", Factorization::qr, tensor, left,
      [&]<class T>(T, const SectorMatrices& sectors) {
        const Lapack<T> lapack;
        const Matrices first = sectors.room_for_left(dtype_of<T>);
        const Matrices second = sectors.room_for_right(dtype_of<T>);
        sectors.for_each([&](int q) {
          const auto [rows, columns] = sectors.shapes()[q];
          (lapack.*(is_qr ? &Lapack<T>::qr : &Lapack<T>::lq))(
              rows, columns, sectors.at<T>(q), first.at<T>(q), second.at<T>(q), positive);
        });
        const Side bond = sectors.bond(sectors.ranks());
        return Result{sectors.left_factor(bond, first), sectors.right_factor(bond, second)};
      });
}

}  // namespace

Qr qr(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options) {
  return triangular_factors<Qr>(tensor, left, options.positive);
}

Lq lq(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options) {
  return triangular_factors<Lq>(tensor, left, options.positive);
}

}  // namespace symtensor
