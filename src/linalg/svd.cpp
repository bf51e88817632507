// The singular value decomposition, and what is made from it.
#include <cmath>

#include "linalg/sector_svds.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/einsum.hpp"
#include "symtensor/fermions.hpp"
#include "symtensor/indexing.hpp"
#include "symtensor/linalg.hpp"
#include "symtensor/matrix_functions.hpp"
#include "symtensor/reshape.hpp"
#include "tensor/graded.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Multiplies the kept values of a sector into its factors.
template <class T>
void absorb(const SectorSvds& all, int q, Absorb where) {
  const int64_t kept = all.kept.counts[q];
  std::vector<RealOf<T>> factors(all.s.at<RealOf<T>>(q), all.s.at<RealOf<T>>(q) + kept);
  for (auto& factor : factors) factor = where == Absorb::both ? std::sqrt(factor) : factor;
  const auto [rows, rank] = all.u.shapes()[q];
  const int64_t columns = all.vh.shapes()[q].columns;
  for (int64_t i = 0; i < rows && where != Absorb::right; ++i) {
    for (int64_t k = 0; k < kept; ++k) all.u.at<T>(q)[i * rank + k] *= factors[k];
  }
  for (int64_t k = 0; k < kept && where != Absorb::left; ++k) {
    for (int64_t j = 0; j < columns; ++j) all.vh.at<T>(q)[k * columns + j] *= factors[k];
  }
}

Svd named_svd(const char* name, const Tensor& tensor, const std::vector<int>& left,
              const Truncation& truncation = {}, const SvdOptions& options = {}) {
  return with_matrices(
      name, Factorization::svd, tensor, left, [&]<class T>(T, const SectorMatrices& sectors) {
        const SectorSvds all = sector_svds(sectors, dtype_of<T>, truncation, options.method);
        for (int q = 0; q < sectors.size() && options.absorb != Absorb::none; ++q) {
          absorb<T>(all, q, options.absorb);
        }
        const Side bond = sectors.bond(all.kept.counts);
        return Svd{sectors.left_factor(bond, all.u), sectors.diagonal(bond, all.s),
                   sectors.right_factor(bond, all.vh), all.kept.discarded_weight};
      });
}

// The singular values that do not count as zero.
std::vector<bool> significant(const char* name, const Svd& factors, std::optional<double> rcond) {
  if (rcond && !(*rcond >= 0)) fail(name, ": rcond must be 0 or more, got ", *rcond);
  const std::vector<double> values = factors.values().to_vector<double>();
  if (values.empty()) return {};
  const auto side = [&](const Tensor& factor) {
    double size = 1.0 / static_cast<double>(values.size());
    for (const Leg& leg : factor.legs()) size *= static_cast<double>(leg.size());
    return size;
  };
  const double precision = epsilon(factors.S.dtype()) * std::max(side(factors.U), side(factors.Vh));
  const double bound = rcond.value_or(precision) * std::ranges::max(values);
  std::vector<bool> mask(values.size());
  for (int i = 0; i < count(values); ++i) mask[i] = values[i] > bound;
  return mask;
}

// The conjugate that acts as the adjoint of a map from the legs after the first `rows` to those.
Tensor adjoint(const Tensor& map, int rows) {
  if (!map.group().is_fermionic()) return map.conj();
  KoszulSign sign = twist_sign(map.legs(), 0, rows, is_bra);
  return with_sign(map.conj(), sign *= twist_sign(map.legs(), rows, map.ndim(), is_ket));
}

}  // namespace

Svd svd(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation,
        const SvdOptions& options) {
  return named_svd("svd", tensor, left, truncation, options);
}

Array svdvals(const Tensor& tensor, const std::vector<int>& left) {
  return with_matrices(
      "svdvals", Factorization::svd, tensor, left, [&]<class T>(T, const SectorMatrices& sectors) {
        const Lapack<T> lapack;
        const Matrices values = sectors.room_for_values(dtype_of<RealOf<T>>);
        sectors.for_each([&](int q) {
          const auto [rows, columns] = sectors.shapes()[q];
          lapack.svd(rows, columns, sectors.at<T>(q), nullptr, values.at<RealOf<T>>(q), nullptr);
        });
        return values.elements();
      });
}

Polar polar(const Tensor& tensor, const std::vector<int>& left) {
  const Svd factors = named_svd("polar", tensor, left);
  const Tensor& vh = factors.Vh;
  return {tensordot(factors.U, vh, 1),
          tensordot(adjoint(vh, 1), scale(vh, 0, factors.values()), {0}, {0})};
}

Tensor pinv(const Tensor& matrix, const std::vector<int>& left, std::optional<double> rcond) {
  const Svd factors = named_svd("pinv", matrix, left);
  const std::vector<bool> mask = significant("pinv", factors, rcond);
  std::vector<double> values = factors.values().to_vector<double>();
  for (int i = 0; i < count(values); ++i) values[i] = mask[i] ? 1 / values[i] : 0;
  const Array inverses = Array::zeros({count(values)}, factors.S.dtype());
  inverses.assign(Array(values.data(), inverses.shape()));
  return tensordot(scale(adjoint(factors.Vh, 1), 0, inverses), adjoint(factors.U, count(left)), {0},
                   {count(left)});
}

// The projector on the null space has it as the eigenvectors of eigenvalue 1, also in the sectors
// that no row meets.
Tensor null_space(const Tensor& tensor, const std::vector<int>& left, std::optional<double> rcond) {
  const Svd factors = named_svd("null_space", tensor, left);
  if (factors.Vh.ndim() == 1) fail("null_space: all legs are on the left, so there are no columns");
  const std::vector<Leg> columns(factors.Vh.legs().begin() + 1, factors.Vh.legs().end());
  const Tensor rows = fuse(compress(factors.Vh, significant("null_space", factors, rcond), 0),
                           numbers(count(columns), 1));
  Tensor projector = identity(-rows.legs()[1], tensor.dtype());
  if (is_ket(rows.legs()[1])) projector = twist(projector, {0});  // Its elements are to be 1.
  einsum("xi,xj->ij", rows.conj(), rows, {.out = &projector, .alpha = -1, .beta = 1});
  const Eigh spectrum = eigh(projector + projector.conj().transpose(), {0});
  std::vector<bool> is_null;
  for (const double value : spectrum.values().to_vector<double>()) is_null.push_back(value > 1);
  return split(compress(spectrum.V, is_null, 1), 0, columns);
}

}  // namespace symtensor
