// A bra, an operator and a ket, summed over the sites to the left of a place and to its right.
//
// Those are L[x, w, a] and R[b, v, y]: x and y are bonds of the bra, a and b of the ket, and w and
// v of the operator. In that order, the environment of the identity is the unit matrix for fermions
// too.
#pragma once

#include <string>

#include "mps/chain.hpp"

namespace symtensor::detail {

inline constexpr const char* growing_left = "xwa,asb,wSsv,xSy->yvb";
inline constexpr const char* growing_right = "bvy,asb,wSsv,xSy->awx";

/// From left to right. einsum would find this order too, but anew for each change of a bond.
inline Path in_written_order(int operands) {
  Path path = {{0, 1}};
  for (int left = operands - 1; left > 1; --left) path.push_back({0, left - 1});
  return path;
}

inline Leg neutral_channel(const Leg& bond) { return bond_of(bond.group(), {Charge()}); }

/// Those of the identity. `bond` is a ket.
template <class T>
T left_identity(const Leg& bond) {
  return einsum("xa,w->xwa", identity_on<T>(bond), one_on<T>({-neutral_channel(bond)}));
}

template <class T>
T right_identity(const Leg& bond) {
  return einsum("by,v->bvy", identity_on<T>(bond), one_on<T>({neutral_channel(bond)}));
}

/// With one more site.
template <class T>
T grown_left(const T& left, const T& ket, const T& w, const T& bra) {
  return einsum(growing_left, {left, ket, w, bra.conj()}, {.optimize = in_written_order(4)});
}

template <class T>
T grown_right(const T& right, const T& ket, const T& w, const T& bra) {
  return einsum(growing_right, {right, ket, w, bra_from_right(bra)},
                {.optimize = in_written_order(4)});
}

/// Those of a sweep. Only the ones that are up to date are held, and so one for each bond.
template <class T>
class Environments {
 public:
  /// The centre starts at the first site. The operator has the total 0.
  Environments(const mps::MPO& op, const std::vector<T>& ket, const std::vector<T>& bra);

  /// Takes a site into the environment that the centre leaves behind as it moves.
  void pass(int site, bool rightwards, const T& ket, const T& bra);
  /// The operator, within the bra's bonds, on a centre of 0, 1 or 2 sites from `first` on.
  T apply(int first, const T& centre);
  /// Only the part that lies behind a centre of one site as it moves on, with that site. The open
  /// channel, which takes these weights, follows the site or comes before it.
  T apply_behind(int site, bool rightwards, const T& centre,
                 const std::vector<double>& weights) const;

 private:
  using Expression = typename Kind<T>::Expression;

  /// A contraction that skips the zeros of the operator, and keeps its plan from one sweep to the
  /// next while the bonds stay the same.
  struct Kept {
    std::vector<Leg> legs;
    std::optional<Expression> expression;
  };

  template <class Make>
  static T run(Kept& kept, const OperandsOf<T>& operands, const Make& make);
  Expression on_two_sites(int first) const;

  std::vector<T> w_;
  /// Of all sites before this one, and of those from it on.
  std::vector<T> left_, right_;
  std::vector<Kept> to_left_, to_right_, on_one_, on_two_;
};

}  // namespace symtensor::detail
