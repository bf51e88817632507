#include "symmetry/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/message.hpp"

namespace symtensor::detail {
namespace {

// Users' coordinates are good to 1e-6, and so are the lattice vectors that they are divided by.
constexpr double noise = 4e-6;
// A whole mesh with n divisions has at least n points. Part of one may have fewer, and is
// recognised up to this many divisions; beyond, noise would let unrelated points pass.
constexpr int64_t divisions_of_partial_mesh = 64;

double dot(const Point& a, const Point& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_scaled(Point& target, double factor, const Point& source) {
  for (int i = 0; i < count(target); ++i) target[i] += factor * source[i];
}

bool is_finite(const Point& point) {
  return std::ranges::all_of(point, [](double x) { return std::isfinite(x); });
}

// Each step makes one dual vector the normal of all other lattice vectors.
std::vector<Point> dual_basis(const std::vector<Point>& vectors) {
  std::vector<Point> dual = vectors;
  for (int i = 0; i < count(vectors); ++i) {
    const double overlap = dot(dual[i], vectors[i]);
    if (overlap <= 1e-12 * dot(vectors[i], vectors[i])) {
      fail("the reciprocal vectors are not independent: row ", i, " is ", tuple(vectors[i]));
    }
    for (double& x : dual[i]) x /= overlap;
    for (int j = 0; j < count(vectors); ++j) {
      if (j != i) add_scaled(dual[j], -dot(dual[j], vectors[i]), dual[i]);
    }
  }
  return dual;
}

}  // namespace

Lattice::Lattice(std::vector<Point> vectors) : vectors_(std::move(vectors)) {
  if (vectors_.empty()) fail("a crystal needs at least one reciprocal vector");
  for (const Point& row : vectors_) {
    if (count(row) != dimension() || !is_finite(row)) {
      fail("reciprocal vectors must be finite and of one length, got ", tuple(vectors_.front()),
           " and ", tuple(row));
    }
  }
  dual_ = dual_basis(vectors_);
  for (const Point& row : dual_) {
    double reach = 0;
    for (const double x : row) reach += std::abs(x);
    noise_.push_back(noise * std::max(1.0, reach));
  }
}

bool Lattice::matches(const Lattice& other) const {
  const auto close = [](double x, double y) { return std::abs(x - y) <= noise; };
  return std::ranges::equal(vectors_, other.vectors_, [&](const Point& a, const Point& b) {
    return std::ranges::equal(a, b, close);
  });
}

Point Lattice::to_fractions(const Point& point) const {
  if (count(point) != dimension() || !is_finite(point)) {
    fail("a k-point needs ", dimension(), " finite coordinates, got ", tuple(point));
  }
  Point fractions;
  for (const Point& row : dual_) fractions.push_back(dot(row, point));
  if (rank() < dimension()) {
    Point outside = point;
    add_scaled(outside, -1, from_fractions(fractions));
    if (std::sqrt(dot(outside, outside)) > 8 * noise) {
      fail("the k-point ", tuple(point), " lies outside the span of the ", rank(),
           " reciprocal vectors");
    }
  }
  return fractions;
}

Point Lattice::from_fractions(const Point& fractions) const {
  Point point(dimension());
  for (int axis = 0; axis < rank(); ++axis) add_scaled(point, fractions[axis], vectors_[axis]);
  return point;
}

Point Lattice::wrap(const Point& point) const {
  Point fractions = to_fractions(point);
  for (double& x : fractions) {
    x -= std::round(x);
    if (std::abs(x) < 1e-12) x = 0;
  }
  return from_fractions(fractions);
}

bool Lattice::same_point(const Point& a, const Point& b) const {
  const Point x = to_fractions(a);
  const Point y = to_fractions(b);
  for (int axis = 0; axis < rank(); ++axis) {
    if (!snap(x[axis] - y[axis], axis, 1)) return false;
  }
  return true;
}

std::optional<int64_t> Lattice::snap(double fraction, int axis, int64_t n, int64_t terms) const {
  const auto divisions = static_cast<double>(n);
  const double steps = (fraction - std::floor(fraction)) * divisions;
  const double tolerance = std::min(0.1, noise_[axis] * static_cast<double>(terms) * divisions);
  if (std::abs(steps - std::round(steps)) > tolerance) return std::nullopt;
  return std::llround(steps) % n;
}

int64_t finest_mesh(int64_t points) { return std::max(points, divisions_of_partial_mesh); }

Mesh find_mesh(const Lattice& lattice, const std::vector<Point>& points) {
  std::vector<Point> fractions;
  fractions.reserve(points.size());
  for (const Point& point : points) fractions.push_back(lattice.to_fractions(point));

  const int rank = lattice.rank();
  const int64_t finest = finest_mesh(count(points));
  Mesh mesh{std::vector<int64_t>(rank, 1), std::vector<int64_t>(points.size() * rank)};
  for (int axis = 0; axis < rank; ++axis) {
    int64_t& n = mesh.moduli[axis];
    int furthest = 0;
    for (int i = 0; i < count(points);) {
      if (const auto code = lattice.snap(fractions[i][axis] - fractions[0][axis], axis, n)) {
        mesh.codes[i++ * rank + axis] = *code;
        continue;
      }
      furthest = std::max(furthest, i);
      if (++n > finest) {
        fail("the k-points form no mesh: along reciprocal vector ", axis, ", point ", furthest, " ",
             tuple(points[furthest]), " is on no regular grid with the points before it");
      }
      i = 0;
    }
  }
  return mesh;
}

}  // namespace symtensor::detail
