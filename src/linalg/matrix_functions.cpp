#include "symtensor/matrix_functions.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "blas_lapack/square.hpp"
#include "linalg/exponential.hpp"
#include "linalg/square.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/einsum.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

template <class T>
std::vector<T> unit_matrix(int64_t n) {
  std::vector<T> unit(n * n);
  for (int64_t i = 0; i < n; ++i) unit[i * n + i] = 1;
  return unit;
}

// `function(n, matrix)` of each sector's matrix, which it gets as a vector of type Result.
template <class T, class Result = T, class Function>
Matrices map_matrices(const SectorMatrices& sectors, const Function& function) {
  Matrices results(dtype_of<Result>, sectors.shapes());
  sectors.for_each([&](int q) {
    const int n = sectors.shapes()[q].rows;
    within(
        [&] { return text("in ", sectors.name(q)); },
        [&] {
          const std::vector<Result> result =
              function(n, std::vector<Result>(sectors.at<T>(q), sectors.at<T>(q) + int64_t{n} * n));
          if (!std::ranges::all_of(result, [](Result x) { return std::isfinite(std::abs(x)); })) {
            fail("the result overflows ", dtype_of<T>);
          }
          std::ranges::copy(result, results.at<Result>(q));
        });
  });
  return results;
}

// The root of a = z^H t z is z^H r z, with r triangular as t is: Bjorck and Hammarling, Linear
// Algebra Appl. 52, 127 (1983). For a Hermitian matrix, t is diagonal.
template <class T>
class SquareRoot {
 public:
  explicit SquareRoot(double largest_element) : largest_element_(largest_element) {}

  std::vector<T> operator()(int n, std::vector<T> a) const {
    const double noise = n * epsilon(dtype_of<T>) * largest_element_;
    Asymmetry asymmetry;
    asymmetry.include(a.data(), n);
    const bool hermitian = asymmetry.difference <= n * epsilon(dtype_of<T>) * asymmetry.largest;
    const std::vector<T> given = hermitian ? std::vector<T>() : a;
    const std::vector<T> z = hermitian ? diagonalize(n, a) : lapack_.schur(n, a);
    for (int64_t i = 0; i < n; ++i) {
      T& value = a[i * n + i];
      if (value.real() < 0 && std::abs(value.imag()) <= noise) {
        value = value.real() < -noise ? value.real() : 0;
        if (value != T{}) has_negative_ = true;
      }
      value = std::sqrt(value);
      for (int64_t j = i - 1; j >= 0 && !hermitian; --j) {
        T rest = a[i * n + j];
        for (int64_t k = j + 1; k < i; ++k) rest -= times(a[i * n + k], a[k * n + j]);
        const T sum = value + a[j * n + j];
        if (sum == T{} && std::abs(rest) > noise) fail("the matrix has no principal square root");
        a[i * n + j] = sum == T{} ? T{} : rest / sum;
      }
    }
    std::vector<T> root = lapack_.product(n, z, lapack_.product(n, a, z), FactorForm::adjoint);
    if (!hermitian) require_root_of(n, given, root);
    return root;
  }

  bool has_negative_eigenvalue() const { return has_negative_; }

 private:
  // Rounding splits a defective eigenvalue. If that is 0 or negative, the parts get roots of
  // opposite signs, and their sum is a divisor above.
  void require_root_of(int n, const std::vector<T>& a, const std::vector<T>& root) const {
    const std::vector<T> square = lapack_.product(n, root, root);
    const double bound = std::sqrt(n * epsilon(dtype_of<T>)) * largest_element_;
    for (std::size_t i = 0; i < a.size(); ++i) {
      if (std::abs(square[i] - a[i]) <= bound) continue;
      fail("the matrix has no principal square root, or is within rounding of one that has none");
    }
  }

  std::vector<T> diagonalize(int n, std::vector<T>& a) const {
    std::vector<RealOf<T>> values(n);
    std::vector<T> vectors(a.size()), z(a.size());
    lapack_.eigh(n, a.data(), values.data(), vectors.data());
    std::ranges::transform(vectors, vectors.begin(), conjugate<T>);
    transpose(n, n, vectors.data(), z.data());
    std::ranges::fill(a, T{});
    for (int64_t i = 0; i < n; ++i) a[i * n + i] = values[i];
    return z;
  }

  double largest_element_;
  SquareLapack<T> lapack_;
  mutable std::atomic<bool> has_negative_ = false;
};

// Rows and columns are first scaled to one size, so that a diagonal of Schmidt values, which spans
// many orders of magnitude, does not count as singular.
template <class T>
std::vector<T> dense_inverse(const SquareLapack<T>& lapack, int n, std::vector<T> a) {
  const auto equilibrate = [&](int64_t between, int64_t along) {
    std::vector<RealOf<T>> sizes(n);
    for (int64_t i = 0; i < n; ++i) {
      for (int64_t j = 0; j < n; ++j)
        sizes[i] = std::max(sizes[i], std::abs(a[i * between + j * along]));
      for (int64_t j = 0; j < n && sizes[i] > 0; ++j) a[i * between + j * along] /= sizes[i];
    }
    return sizes;
  };
  const auto of_rows = equilibrate(n, 1);
  const auto of_columns = equilibrate(1, n);
  std::vector<T> inverse = unit_matrix<T>(n);
  if (lapack.divide(n, std::move(a), inverse) < 2 * epsilon(dtype_of<T>)) {
    fail("the matrix is singular; pinv takes such matrices");
  }
  for (int64_t i = 0; i < n; ++i) {
    for (int64_t j = 0; j < n; ++j) inverse[i * n + j] /= of_columns[i] * of_rows[j];
  }
  return inverse;
}

void require_square_sectors(const SectorMatrices& sectors) {
  const Leg& rows = sectors.rows().fused();
  if (rows.size() != sectors.columns().fused().size()) {
    fail("the matrix is not square: the left legs have ", rows.size(), " indices, and the others ",
         sectors.columns().fused().size());
  }
  for (int s = 0; s < count(rows.sectors()); ++s) {
    const int q = sectors.rows().matrix_of[s];
    const int columns = q < 0 ? 0 : sectors.shapes()[q].columns;
    if (columns == rows.sectors()[s].size) continue;
    fail("the matrix is singular: the sector where the left legs have charge ",
         rows.sectors()[s].charge, " is ", rows.sectors()[s].size, " x ", columns);
  }
}

// On the opposites of the columns, and then of the rows.
template <class T>
Tensor inverse_of(const SectorMatrices& sectors) {
  require_square_sectors(sectors);
  const SquareLapack<T> lapack;
  return sectors.like_adjoint(map_matrices<T>(
      sectors, [&](int n, std::vector<T> a) { return dense_inverse(lapack, n, std::move(a)); }));
}

}  // namespace

Tensor expm(const Tensor& matrix, const std::vector<int>& left) {
  return with_matrices(
      "expm", Factorization::lu, matrix, left,
      []<class T>(T, const SectorMatrices& sectors) {
        require_square(sectors, "a tensor with an exponential");
        const SquareLapack<T> lapack;
        return sectors.like_original(map_matrices<T>(
            sectors, [&](int n, std::vector<T> a) { return dense_expm(lapack, n, std::move(a)); }));
      },
      as_operator);
}

Tensor sqrtm(const Tensor& matrix, const std::vector<int>& left) {
  return with_matrices(
      "sqrtm", Factorization::eigh, matrix, left,
      []<class T>(T, const SectorMatrices& sectors) {
        using Complex = std::complex<RealOf<T>>;
        require_square(sectors, "a tensor with a square root");
        const Asymmetry all = asymmetry_of(sectors, dtype_of<T>);
        const SquareRoot<Complex> root(std::max(all.largest, all.difference));
        Tensor result = sectors.like_original(map_matrices<T, Complex>(sectors, root));
        return complex_type<T> || root.has_negative_eigenvalue() ? std::move(result) : real(result);
      },
      as_operator);
}

Tensor inv(const Tensor& matrix, const std::vector<int>& left) {
  const auto invert = [&]<class T>(T, const SectorMatrices& sectors) {
    Tensor inverse = inverse_of<T>(sectors);
    if (sides_mismatch(sectors)) return inverse;
    inverse = inverse.transpose(inverse_order(sectors.axes().axes));
    if (matrix.group().is_fermionic()) return inverse.copy();
    // It gets the very signs of the matrix if they say the same, as they are or negated.
    for (const int sign : {1, -1}) {
      const Charge total = matrix.group().add({}, inverse.total(), sign);
      const StructurePtr wanted = Structure::make(matrix.legs(), total);
      if (!wanted->rule().is_equivalent(structure_of(inverse)->rule())) continue;
      Tensor result = new_tensor(wanted, matrix.dtype());
      assign(result, inverse);
      return result;
    }
    return inverse.copy();
  };
  return with_matrices("inv", Factorization::lu, matrix, left, invert, as_operator);
}

// One step of refinement makes the product with the inverse as accurate as a solution by LU.
Tensor solve(const Tensor& matrix, const Tensor& b, const std::vector<int>& left) {
  const DType dtype = symtensor::promote(matrix.dtype(), real_part(b.dtype()));
  const Tensor m = matrix.astype(dtype);
  return with_matrices(
      "solve", Factorization::lu, m, left,
      [&]<class T>(T, const SectorMatrices& sectors) {
        const int rows = count(left);
        if (b.ndim() < rows)
          fail("the matrix has ", rows, " legs on the left, but b only ", b.ndim());
        for (int leg = 0; leg < rows; ++leg) {
          const Leg& row = sectors.rows().legs()[leg];
          if (const auto mismatch = leg_mismatch(row, "the left legs", b.legs()[leg], "b")) {
            fail("leg ", leg, " ", *mismatch);
          }
        }
        const Tensor inverse = inverse_of<T>(sectors);
        Tensor x = tensordot(inverse, b, rows);
        const Tensor reached =
            tensordot(m.transpose(order_of_axes(left, m.ndim())), x, m.ndim() - rows);
        x += tensordot(inverse, b - reached, rows);
        return x;
      },
      as_linear_map);
}

}  // namespace symtensor
