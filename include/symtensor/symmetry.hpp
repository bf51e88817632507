#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>
#include <vector>

#include "symtensor/group.hpp"
#include "symtensor/leg.hpp"

namespace symtensor {

/// One integer per leg, 0 for a leg without symmetry: `"++-0"` or `{2, 1, -1, 0}`.
class Signs {
 public:
  Signs(const char* signs) : Signs(std::string_view(signs)) {}
  Signs(std::string_view signs);
  Signs(std::initializer_list<int> signs) : values_(signs) {}
  Signs(std::vector<int> signs) : values_(std::move(signs)) {}

  const std::vector<int>& values() const { return values_; }

 private:
  std::vector<int> values_;
};

/// The paper's description of a rule: `{"++--", {z3, z3, z3, z3}, 0, Group(3)}`.
/// It has no sizes; the shape of a block supplies them.
struct Symmetry {
  Signs signs;
  /// The charges of each leg whose sign is not 0.
  std::vector<std::vector<Charge>> sectors;
  Charge total;
  Group group;

  /// The legs of a tensor whose blocks all have this shape.
  ///
  ///     assert((st::Symmetry{"+-", {{0, 1}, {0, 1}}, 0, st::Group(2)}.legs({3, 4})[1].size() ==
  ///     8));
  ///
  /// @param block_shape A length for each leg.
  std::vector<Leg> legs(const std::vector<std::int64_t>& block_shape) const;

  /// The shape of the standard reduced form: the number of sectors of each symmetric leg but the
  /// last, then the shape of a block.
  ///
  ///     assert(st::pad(m).sym().reduced_shape({4, 5}) == st::Shape({3, 4, 5}));
  ///
  /// @param block_shape A length for each leg.
  std::vector<std::int64_t> reduced_shape(const std::vector<std::int64_t>& block_shape) const;
};

}  // namespace symtensor
