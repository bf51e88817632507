#include "symmetry/parity.hpp"

#include <algorithm>

#include "symmetry/sectors.hpp"

namespace symtensor::detail {

void KoszulSign::exchange(int i, int j) {
  const int lower = std::min(i, j);
  if (lower >= count(partners_)) partners_.resize(lower + 1);
  partners_[lower] ^= bit(std::max(i, j));
}

KoszulSign& KoszulSign::operator*=(const KoszulSign& other) {
  partners_.resize(std::max(partners_.size(), other.partners_.size()));
  for (int i = 0; i < count(other.partners_); ++i) partners_[i] ^= other.partners_[i];
  negated_ = negated_ != other.negated_;
  return *this;
}

bool KoszulSign::is_negative(Parities odd) const {
  Parities met = 0;
  for (int i = 0; i < count(partners_); ++i) met ^= (odd & bit(i)) != 0 ? partners_[i] : 0;
  return has_odd_size(met & odd) != negated_;
}

bool KoszulSign::is_negative(const std::vector<Leg>& legs, std::span<const int> sectors) const {
  if (partners_.empty()) return negated_;
  Parities odd = 0;
  for (int leg = 0; leg < count(sectors); ++leg) {
    if (sectors_of(legs[leg]).is_odd(sectors[leg])) odd |= bit(leg);
  }
  return is_negative(odd);
}

Parities KoszulSign::exchanged_with(Parities indices) const {
  Parities met = 0;
  for (int i = 0; i < count(partners_); ++i) {
    if ((indices & bit(i)) != 0) met ^= partners_[i];
    if (has_odd_size(partners_[i] & indices)) met ^= bit(i);
  }
  return met;
}

KoszulSign transposition_sign(const std::vector<Leg>& legs, std::span<const int> axes) {
  KoszulSign sign;
  for (int i = 0; i < count(legs); ++i) {
    for (int j = 0; j < i && is_graded(legs[i]); ++j) {
      if (axes[j] > axes[i] && is_graded(legs[j])) sign.exchange(i, j);
    }
  }
  return sign;
}

KoszulSign reversal_sign(const std::vector<Leg>& legs, int begin, int end) {
  std::vector<int> axes = numbers(count(legs));
  std::reverse(axes.begin() + begin, axes.begin() + end);
  return transposition_sign(legs, axes);
}

KoszulSign twist_sign(const std::vector<Leg>& legs, int begin, int end,
                      bool (*chosen)(const Leg&)) {
  KoszulSign sign;
  for (int leg = begin; leg < end; ++leg) {
    if (chosen(legs[leg])) sign.twist(leg);
  }
  return sign;
}

KoszulSign overlap_sign(const std::vector<Leg>& legs) {
  return reversal_sign(legs, 0, count(legs)) *= twist_sign(legs, 0, count(legs), is_bra);
}

}  // namespace symtensor::detail
