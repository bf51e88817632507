// A tensor's legs and rule as plain vectors. docs/files.md says what each holds.
#pragma once

#include <vector>

#include "tensor/structure.hpp"

namespace symtensor::detail {

struct Description {
  std::vector<int64_t> moduli;
  std::vector<double> reciprocal_vectors;
  std::vector<int64_t> total;
  std::vector<double> total_kpoint;
  std::vector<int64_t> reduced_form;
  std::vector<int64_t> leg_kinds;
  std::vector<int64_t> signs;
  std::vector<int64_t> sector_counts;
  std::vector<int64_t> sector_sizes;
  std::vector<int64_t> sector_charges;
  std::vector<double> sector_kpoints;
  std::vector<int64_t> index_sectors;
  /// Version 2 adds the parts of fused legs.
  int64_t version = 1;
  std::vector<int64_t> part_integers;
  std::vector<double> part_reals;
  /// Version 3 adds fermions.
  std::vector<int64_t> fermionic_factors;
  std::vector<int64_t> conjugated_legs;

  /// Calls `visit(name, vector)` for each of its version, in the order of the checksum.
  template <class Visit>
  void for_each(const Visit& visit) {
    visit("moduli", moduli);
    visit("reciprocal_vectors", reciprocal_vectors);
    visit("total", total);
    visit("total_kpoint", total_kpoint);
    visit("reduced_form", reduced_form);
    visit("leg_kinds", leg_kinds);
    visit("signs", signs);
    visit("sector_counts", sector_counts);
    visit("sector_sizes", sector_sizes);
    visit("sector_charges", sector_charges);
    visit("sector_kpoints", sector_kpoints);
    visit("index_sectors", index_sectors);
    if (version < 2) return;
    visit("part_integers", part_integers);
    visit("part_reals", part_reals);
    if (version < 3) return;
    visit("fermionic_factors", fermionic_factors);
    visit("conjugated_legs", conjugated_legs);
  }
};

/// In the oldest version that can say it all.
Description describe(const Structure& structure);
/// Takes any numbers, and throws unless they describe a tensor.
StructurePtr structure_from(const Description& description);

}  // namespace symtensor::detail
