// From one form of a tensor to another, whose legs may stand in another order. Each block of the
// target is a sum of the source's blocks for the same sectors, with a `Recoupling` as the factors.
#pragma once

#include <vector>

#include "su2/pass.hpp"
#include "su2/trees.hpp"
#include "symmetry/parity.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor::detail {

/// The factors beyond those of a transpose. They name the target's legs.
struct RegroupingFactors {
  MatrixWeight source_weight = MatrixWeight::none;
  MatrixWeight target_weight = MatrixWeight::none;
  KoszulSign sign = {};
  /// These give -1 for a spin that is no integer.
  Parities turned = 0;
};

/// Those with which the columns of a form, or its rows, act in a contraction. A ket that comes
/// before its bra meets it the wrong way round, which turns its spin once, and for fermions is a
/// twist.
RegroupingFactors acting_by(const CoupledForm& form, MatrixWeight side);

/// What a regrouping does to a tuple. That depends on its spins and parities, but not on its sizes.
class Reordering {
 public:
  Reordering(const CoupledForm& source, const CoupledForm& target, const std::vector<int>& axes,
             const RegroupingFactors& factors);

  const std::vector<int>& axes() const { return key_.axes; }
  /// Both take the target, and the sectors of its legs.
  std::shared_ptr<const Recoupling> recoupling(const CoupledForm& target, BlockKey sectors) const;
  double sign(const CoupledForm& target, BlockKey sectors) const;

  bool operator==(const Reordering&) const = default;

 private:
  /// Without its spins.
  Recoupling::Key key_;
  KoszulSign sign_;
  Parities turned_;
};

class Regrouping {
 public:
  /// The target's leg i has the sectors of the source's leg `axes[i]`.
  Regrouping(const CoupledForm& source, FormPtr target, const std::vector<int>& axes,
             const RegroupingFactors& factors = {});

  /// Takes the source's matrices, and gives the target's.
  Tensor operator()(const Tensor& matrices) const;
  int64_t bytes() const;

 private:
  struct Loop {
    int64_t extent;
    CoupledForm::Stride source, target;
  };
  /// One tuple. In `blocks_`, those of the source come before those of the target.
  struct Piece {
    const Recoupling* recoupling;
    int64_t first_block, first_loop;
    int loops;
    double sign;
  };

  void add_loops(const CoupledForm& source, const std::vector<int>& axes,
                 std::span<const int64_t> source_sizes);
  template <class T>
  void run(const Piece& piece, SliceSum<T>& sum) const;

  Pass pass_;
  std::vector<std::shared_ptr<const Recoupling>> recouplings_;
  std::vector<Piece> pieces_;
  std::vector<CoupledForm::Block> blocks_;
  /// Those of a piece run from the innermost outwards, and there are at least two.
  std::vector<Loop> loops_;
};

}  // namespace symtensor::detail
