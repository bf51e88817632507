// Fermionic signs, as functions of which indices are odd. docs/fermions.md has the rule.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "symtensor/leg.hpp"

namespace symtensor::detail {

/// A set of legs, or of the indices of a contraction: as a rule, those that are odd in one block.
using Parities = __uint128_t;

constexpr Parities bit(int number) { return Parities{1} << number; }

inline bool has_odd_size(Parities set) {
  return __builtin_parityll(static_cast<std::uint64_t>(set ^ (set >> 64))) != 0;
}

inline bool is_graded(const Leg& leg) { return leg.group().is_fermionic(); }
inline bool is_ket(const Leg& leg) { return is_graded(leg) && leg.sign() > 0; }
inline bool is_bra(const Leg& leg) { return is_graded(leg) && leg.sign() < 0; }

/// A product of factors -1, each for two indices that are both odd.
class KoszulSign {
 public:
  /// The two change places.
  void exchange(int i, int j);
  /// -1 whenever this one is odd.
  void twist(int i) { exchange(i, i); }
  /// -1 always.
  void negate() { negated_ = !negated_; }
  KoszulSign& operator*=(const KoszulSign& other);
  /// True only if they are the same function.
  bool operator==(const KoszulSign&) const = default;

  /// True only if it is never negative.
  bool is_trivial() const { return partners_.empty() && !negated_; }
  bool is_negative(Parities odd) const;
  /// For the block of these sectors, if the indices are the legs' numbers.
  bool is_negative(const std::vector<Leg>& legs, std::span<const int> sectors) const;
  /// The indices that change places with an odd number of these.
  Parities exchanged_with(Parities indices) const;

 private:
  /// Each pair is listed once, under its lower index.
  std::vector<Parities> partners_;
  bool negated_ = false;
};

/// For a tensor with these legs, of which leg `i` was leg `axes[i]` before.
KoszulSign transposition_sign(const std::vector<Leg>& legs, std::span<const int> axes);

/// For putting the legs [begin, end) in reverse order.
KoszulSign reversal_sign(const std::vector<Leg>& legs, int begin, int end);

/// A twist on each of the legs [begin, end) that is `chosen`.
KoszulSign twist_sign(const std::vector<Leg>& legs, int begin, int end, bool (*chosen)(const Leg&));

/// What makes a plain conjugate of a tensor with these legs give the ordinary, positive overlap:
/// the sign of `conj`, and a twist on each bra.
KoszulSign overlap_sign(const std::vector<Leg>& legs);

}  // namespace symtensor::detail
