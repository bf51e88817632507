// Crystal momentum: real k-points modulo a reciprocal lattice, and the meshes they form.
#pragma once

#include <optional>
#include <vector>

#include "support/limits.hpp"

namespace symtensor::detail {

using Point = std::vector<double>;

class Lattice {
 public:
  /// Throws unless the rows are finite, of one length and independent.
  explicit Lattice(std::vector<Point> vectors);

  const std::vector<Point>& vectors() const { return vectors_; }
  int rank() const { return count(vectors_); }
  int dimension() const { return count(vectors_.front()); }
  bool matches(const Lattice& other) const;

  /// Coordinates along the lattice vectors. Throws if the point is not in their span.
  Point to_fractions(const Point& point) const;
  Point from_fractions(const Point& fractions) const;
  /// The image of `point` whose fractions lie in [-1/2, 1/2].
  Point wrap(const Point& point) const;
  bool same_point(const Point& a, const Point& b) const;

  /// The `m` in [0, n) with `fraction == m / n` modulo 1, if there is one. `fraction` is a sum of
  /// `terms` noisy coordinates.
  std::optional<int64_t> snap(double fraction, int axis, int64_t n, int64_t terms = 2) const;

 private:
  std::vector<Point> vectors_;
  /// `dual_[i] . vectors_[j]` is 1 if i == j, else 0.
  std::vector<Point> dual_;
  /// Per axis, how far noise may move the fraction of one point.
  std::vector<double> noise_;
};

/// Points as exact elements of Z_n1 x Z_n2 x ..., counted from the first of them. That origin
/// absorbs any shift, and two lists of the same points get the same numbers.
struct Mesh {
  std::vector<int64_t> moduli;
  /// `moduli.size()` numbers per point.
  std::vector<int64_t> codes;
};

/// The most divisions of a mesh that so many points can be recognised on.
int64_t finest_mesh(int64_t points);

/// The coarsest mesh that holds `points`. Throws if there is none.
Mesh find_mesh(const Lattice& lattice, const std::vector<Point>& points);

}  // namespace symtensor::detail
