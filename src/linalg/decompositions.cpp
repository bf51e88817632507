#include <cmath>
#include <limits>

#include "fortran/lapack.hpp"
#include "linalg/matrix.hpp"
#include "linalg/truncation.hpp"
#include "plan/inference.hpp"
#include "support/message.hpp"
#include "symmetry/sectors.hpp"
#include "symtensor/linalg.hpp"
#include "tensor/structure.hpp"

namespace symtensor {

using namespace detail;

namespace {

using Matrix = SectorMatrices::Matrix;

// Room for the factors of each matrix: rows x rank, rank, and rank x columns.
template <class T>
struct Factors {
  explicit Factors(const SectorMatrices& sectors) {
    for (const Matrix& matrix : sectors.matrices()) {
      ranks.push_back(matrix.rank());
      left.push_back(Array::zeros({matrix.rows, matrix.rank()}, dtype_of<T>));
      values.push_back(Array::zeros({matrix.rank()}, dtype_of<RealOf<T>>));
      right.push_back(Array::zeros({matrix.rank(), matrix.columns}, dtype_of<T>));
    }
  }

  T* left_of(int q) const { return static_cast<T*>(left[q].data()); }
  RealOf<T>* values_of(int q) const { return static_cast<RealOf<T>*>(values[q].data()); }
  T* right_of(int q) const { return static_cast<T*>(right[q].data()); }

  std::vector<int64_t> ranks;
  std::vector<Array> left, values, right;
};

// Calls `work(T{}, sectors)`, and names the operation in any rejection.
template <class Work>
auto decompose(const char* name, const Tensor& tensor, const std::vector<int>& left,
               const Work& work) {
  return within([&] { return name; },
                [&] {
                  const SectorMatrices sectors(tensor, left);
                  return with_type(tensor.dtype(), [&]<class T>(T) { return work(T{}, sectors); });
                });
}

void require_square(const SectorMatrices& sectors) {
  const std::vector<Leg>& left = sectors.left_legs();
  const std::vector<Leg>& right = sectors.right_legs();
  if (left.size() != right.size()) {
    fail("there are ", left.size(), " legs on the left, but ", right.size(), " on the right");
  }
  for (int leg = 0; leg < count(left); ++leg) {
    if (const auto mismatch =
            sector_mismatch(left[leg], "the left legs", right[leg], "the right ones")) {
      fail("leg ", leg, " ", *mismatch);
    }
  }
  bool diagonal = sectors.fused().group().equal(sectors.fused().total(), {});
  for (int leg = 0; leg < count(left); ++leg) {
    diagonal &= is_constant(left[leg], left[leg].sign() + right[leg].sign());
  }
  for (const Matrix& matrix : sectors.matrices()) {
    diagonal &= matrix.row_sector == matrix.column_sector;
  }
  if (!diagonal) {
    fail("a Hermitian tensor has opposite signs on its two sides and total 0, but this has ",
         signs_text(left), " and ", signs_text(right), ", and total ", sectors.fused().total());
  }
}

// LAPACK reads one triangle, and would answer for another matrix without a word.
template <class T>
void require_hermitian(const SectorMatrices& sectors) {
  double largest = 0;
  double asymmetry = 0;
  for (const Matrix& matrix : sectors.matrices()) {
    const T* a = static_cast<const T*>(matrix.data);
    for (int64_t i = 0; i < matrix.rows; ++i) {
      for (int64_t j = 0; j <= i; ++j) {
        largest = std::max<double>(largest, std::abs(a[i * matrix.rows + j]));
        asymmetry = std::max<double>(
            asymmetry, std::abs(a[i * matrix.rows + j] - conjugate(a[j * matrix.rows + i])));
      }
    }
  }
  if (asymmetry > std::sqrt(std::numeric_limits<RealOf<T>>::epsilon()) * largest) {
    fail("the tensor is not Hermitian: it differs from its adjoint by up to ", asymmetry,
         ", with elements of up to ", largest);
  }
}

}  // namespace

Svd svd(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation) {
  return decompose("svd", tensor, left, [&]<class T>(T, const SectorMatrices& sectors) {
    require_valid(truncation);
    const Lapack<T> lapack;
    const Factors<T> factors(sectors);
    std::vector<std::vector<double>> values(factors.ranks.size());
    sectors.for_each([&](int q) {
      const Matrix& a = sectors.matrices()[q];
      lapack.svd(a.rows, a.columns, static_cast<const T*>(a.data), factors.left_of(q),
                 factors.values_of(q), factors.right_of(q));
      values[q].assign(factors.values_of(q), factors.values_of(q) + a.rank());
    });
    const Kept kept = truncate(values, truncation);
    const Leg bond = sectors.bond(kept.counts);
    return Svd{sectors.left_factor(bond, factors.left), sectors.diagonal(bond, factors.values),
               sectors.right_factor(bond, factors.right), kept.discarded_weight};
  });
}

Qr qr(const Tensor& tensor, const std::vector<int>& left) {
  return decompose("qr", tensor, left, [&]<class T>(T, const SectorMatrices& sectors) {
    const Lapack<T> lapack;
    const Factors<T> factors(sectors);
    sectors.for_each([&](int q) {
      const Matrix& a = sectors.matrices()[q];
      lapack.qr(a.rows, a.columns, static_cast<const T*>(a.data), factors.left_of(q),
                factors.right_of(q));
    });
    const Leg bond = sectors.bond(factors.ranks);
    return Qr{sectors.left_factor(bond, factors.left), sectors.right_factor(bond, factors.right)};
  });
}

Eigh eigh(const Tensor& tensor, const std::vector<int>& left) {
  return decompose("eigh", tensor, left, [&]<class T>(T, const SectorMatrices& sectors) {
    require_square(sectors);
    require_hermitian<T>(sectors);
    const Lapack<T> lapack;
    const Factors<T> factors(sectors);
    sectors.for_each([&](int q) {
      const Matrix& a = sectors.matrices()[q];
      lapack.eigh(a.rows, static_cast<const T*>(a.data), factors.values_of(q), factors.left_of(q));
    });
    const Leg bond = sectors.bond(factors.ranks);
    return Eigh{sectors.diagonal(bond, factors.values), sectors.left_factor(bond, factors.left)};
  });
}

}  // namespace symtensor
