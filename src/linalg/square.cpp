#include "linalg/square.hpp"

#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {

std::optional<std::string> sides_mismatch(const SectorMatrices& sectors) {
  const std::vector<Leg>& left = sectors.rows().legs();
  const std::vector<Leg>& right = sectors.columns().legs();
  if (left.size() != right.size()) {
    return text("there are ", left.size(), " legs on the left, but ", right.size(),
                " on the right");
  }
  for (int leg = 0; leg < count(left); ++leg) {
    if (const auto mismatch =
            leg_mismatch(left[leg], "the left legs", right[leg], "the right ones")) {
      return text("leg ", leg, " ", *mismatch);
    }
  }
  return std::nullopt;
}

void require_square(const SectorMatrices& sectors, const char* what) {
  if (const auto mismatch = sides_mismatch(sectors)) fail(*mismatch);
  const std::vector<Leg>& left = sectors.rows().legs();
  const std::vector<Leg>& right = sectors.columns().legs();
  const Leg& fused = sectors.rows().fused();
  bool diagonal = fused.group().equal(sectors.total(), {}) &&
                  sectors.rows().matrix_of == sectors.columns().matrix_of;
  for (int leg = 0; leg < count(left); ++leg) {
    diagonal &= is_constant(left[leg], left[leg].sign() + right[leg].sign());
  }
  for (int s = 0; s < count(fused.sectors()); ++s) {
    diagonal &= fused.sectors()[s].size == 0 || sectors.rows().matrix_of[s] >= 0;
  }
  if (!diagonal) {
    fail(what, " has opposite signs on its two sides and total 0, but this has ", signs_text(left),
         " and ", signs_text(right), ", and total ", sectors.total());
  }
}

}  // namespace symtensor::detail
