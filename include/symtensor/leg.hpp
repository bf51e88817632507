#pragma once

#include <cstdint>
#include <iosfwd>
#include <memory>
#include <vector>

#include "symtensor/group.hpp"

namespace symtensor {

namespace detail {
struct Sectors;
}  // namespace detail

/// The indices of a leg that carry one charge.
struct Sector {
  Charge charge;
  std::int64_t size = 0;
};

/// One mode of a tensor: its sectors, and the integer that multiplies their charges in the rule.
/// Immutable and cheap to copy.
class Leg {
 public:
  /// Sectors follow one another along the dense axis, in the order given.
  Leg(const Group& group, const std::vector<Sector>& sectors, int sign = +1);

  /// One charge per dense index, in any order. Sectors are numbered by first appearance.
  static Leg from_charges(const Group& group, const std::vector<Charge>& charges, int sign = +1);
  /// A leg without symmetry: one sector, sign 0.
  static Leg plain(std::int64_t size);

  const Group& group() const;
  int sign() const { return sign_; }
  bool is_plain() const { return group().is_trivial(); }
  /// The length of the dense axis.
  std::int64_t size() const;
  const std::vector<Sector>& sectors() const;
  /// The number of the sector that carries `charge`, or -1.
  int find(const Charge& charge) const;
  /// Where the indices of a sector lie on the dense axis, ascending.
  std::vector<std::int64_t> positions(int sector) const;
  /// One charge per dense index: what `from_charges` takes.
  std::vector<Charge> dense_charges() const;

  /// The legs that it was fused from, with the signs that `split` gives them. Else empty.
  std::vector<Leg> parts() const;

  Leg with_sign(int sign) const;
  Leg operator-() const { return with_sign(-sign_); }
  /// Compares signs and sectors, but not parts.
  bool operator==(const Leg& other) const;

 private:
  friend struct detail::Access;
  Leg(std::shared_ptr<const detail::Sectors> sectors, int sign);

  std::shared_ptr<const detail::Sectors> sectors_;
  int sign_;
};

std::ostream& operator<<(std::ostream& stream, const Leg& leg);

}  // namespace symtensor
