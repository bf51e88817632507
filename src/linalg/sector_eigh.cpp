#include "linalg/sector_eigh.hpp"

#include "linalg/square.hpp"

namespace symtensor::detail {
namespace {

template <class T>
SectorEigh diagonalized(const SectorMatrices& sectors, const Truncation& truncation) {
  using Real = RealOf<T>;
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
  const Kept kept = truncate(sectors, magnitudes, truncation);
  for (int q = 0; q < sectors.size(); ++q) {
    if (kept.counts[q] == count(orders[q])) continue;
    std::sort(orders[q].begin(), orders[q].begin() + kept.counts[q]);
    bring_forward<Real>(orders[q], d, q);
    bring_forward<T>(orders[q], v, q);
  }
  return {d, v, kept};
}

}  // namespace

void require_hermitian(const SectorMatrices& sectors, DType dtype) {
  require_square(sectors, "a Hermitian tensor");
  asymmetry_of(sectors, dtype).require_none(dtype);
}

SectorEigh sector_eigh(const SectorMatrices& sectors, DType dtype, const Truncation& truncation) {
  require_valid(truncation);
  require_hermitian(sectors, dtype);
  return with_type(dtype, [&]<class T>(T) { return diagonalized<T>(sectors, truncation); });
}

}  // namespace symtensor::detail
