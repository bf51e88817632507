#pragma once

#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <vector>

#include "symtensor/array.hpp"
#include "symtensor/dtype.hpp"
#include "symtensor/group.hpp"
#include "symtensor/leg.hpp"
#include "symtensor/symmetry.hpp"

namespace symtensor {

namespace detail {
class Storage;
class Structure;
}  // namespace detail

/// A tensor that stores only the blocks with `sum(sign * charge) == total`.
///
/// A value type: a copy has its own elements. `view`, `transpose` and the Arrays that a tensor
/// hands out share them, and keep them alive.
class Tensor {
 public:
  /// The scalar 0.
  Tensor();
  Tensor(const Tensor& other);
  Tensor(Tensor&& other) noexcept = default;
  Tensor& operator=(const Tensor& other);
  Tensor& operator=(Tensor&& other) noexcept = default;
  ~Tensor() = default;

  int ndim() const;
  const std::vector<Leg>& legs() const;
  /// Trivial if the tensor has no rule.
  const Group& group() const;
  const Charge& total() const;
  DType dtype() const;
  /// Elements stored.
  std::int64_t size() const;
  std::int64_t nbytes() const { return size() * itemsize(dtype()); }
  /// Allowed blocks that are not empty.
  std::int64_t nblocks() const;
  /// The shape of the dense form.
  Shape dense_shape() const;

  /// A view of a block, by one charge per symmetric leg. Throws if the rule forbids it.
  ///
  ///     assert(m.block({0, 0}).shape() == st::Shape({3, 3}));
  ///
  /// @param charges In the order of the legs.
  Array block(const std::vector<Charge>& charges);
  Array block(const std::vector<Charge>& charges) const;

  /// The same, by one sector number per leg.
  ///
  ///     m.block_at({0, 0}).at<double>(1, 1) = 5;
  ///     assert(st::element(m, {1, 1}) == 5.0);
  ///
  /// @param sectors From 0. A plain leg has only sector 0.
  Array block_at(const std::vector<int>& sectors);
  Array block_at(const std::vector<int>& sectors) const;
  /// The sector numbers of each of the `nblocks()` blocks.
  std::vector<std::vector<int>> block_sectors() const;

  /// One axis per leg, with zeros in the forbidden blocks.
  Array to_dense() const;
  /// The value of a tensor without legs.
  Scalar item() const;

  /// The rule in the paper's form.
  Symmetry sym() const;
  /// The shape of every block. Throws if the sectors of a leg differ in size.
  Shape shape() const;
  /// The standard reduced form: a view if the tensor is stored that way, else a read-only copy.
  Array array();
  Array array() const;
  /// All `size()` stored elements as a vector that shares them. Throws if they are scattered, as
  /// in a transposed view; those of a `copy()` never are.
  Array flat();
  Array flat() const;

  /// Another tensor on the same elements.
  Tensor view() const;

  /// A view whose leg `i` is leg `axes[i]` of this tensor. No axes: all in reverse.
  /// A fermionic tensor takes signs, and gives a read-only copy.
  ///
  ///     assert(t.transpose({2, 0, 1}).legs()[0] == -bond);
  ///
  /// @param axes The old number of each new leg.
  Tensor transpose(std::vector<int> axes = {}) const;

  /// The complex conjugate, with signs and total negated. It acts as a copy. Unless an Array
  /// that can write to this tensor is alive, the elements are copied only when one of the two is
  /// next written to or viewed, so a contraction reads them in place.
  /// A fermionic tensor is copied at once, and a block with k odd legs takes (-1)^(k(k-1)/2).
  ///
  ///     assert(st::einsum("ij,ij->", m.conj(), m).item().real() > 0);
  Tensor conj() const;
  Tensor copy() const { return astype(dtype()); }

  /// A copy with elements of another type. Complex to real throws: use `real`.
  ///
  ///     assert(m.astype(st::DType::float32).nbytes() == m.nbytes() / 2);
  ///
  /// @param dtype The new type.
  Tensor astype(DType dtype) const;

 private:
  friend struct detail::Access;
  Tensor(std::shared_ptr<const detail::Structure> structure,
         std::shared_ptr<detail::Storage> storage);

  std::shared_ptr<const detail::Structure> structure_;
  std::shared_ptr<detail::Storage> storage_;
};

/// Legs, rule and size; no elements.
std::ostream& operator<<(std::ostream& stream, const Tensor& tensor);

/// A tensor that shares `data`, its standard reduced form.
///
///     const st::Array data = st::Array::zeros({2, 3, 4});
///     assert(st::array(data, {"+-", {{0, 1}, {0, 1}}, 0, st::Group(2)}).nblocks() == 2);
///
/// @param data An axis for the sector of each symmetric leg but the last, then those of a block.
/// @param sym The rule.
Tensor array(const Array& data, const Symmetry& sym);

/// A tensor without symmetry that shares `data`.
///
///     assert(st::array(st::Array::zeros({3, 4})).legs()[0].is_plain());
///
/// @param data The dense form.
Tensor array(const Array& data);

/// A tensor of zeros.
///
///     assert(st::zeros({spin, spin, spin}, 1).nblocks() == 3);
///
/// @param legs One for each axis.
/// @param total What the charges, times their legs' signs, add up to.
/// @param dtype The type of the elements.
Tensor zeros(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64);

/// A tensor with 1 in each allowed element.
///
///     assert(st::element(st::ones({spin, spin}), {0, 1}) == 1.0);
///
/// @param legs,total,dtype As for `zeros`.
Tensor ones(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64);

/// Real and imaginary parts are uniform in [0, 1). A seed gives the same tensor on every machine.
///
///     assert(st::random({bond, -bond}, 0, st::DType::complex128, 1).size() == 17);
///
/// @param legs,total,dtype As for `zeros`.
/// @param seed Without one, each call gives another tensor.
Tensor random(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64,
              std::optional<std::uint64_t> seed = {});

/// Zeros with the legs and the total of another tensor.
///
///     assert(st::zeros_like(t).legs() == t.legs());
///
/// @param tensor The model.
/// @param dtype By default, that of the model.
Tensor zeros_like(const Tensor& tensor, std::optional<DType> dtype = {});

/// The unit matrix on the legs `{leg, -leg}`. For a fermionic bra it is the transpose of that for
/// the ket, with -1 at odd indices, so that contracting with it changes nothing.
///
///     assert(st::element(st::identity(bond), {0, 0}) == 1.0);
///
/// @param leg The leg of the rows.
/// @param dtype The type of the elements.
Tensor identity(const Leg& leg, DType dtype = DType::float64);

/// Copies the allowed blocks of `dense`. Throws if a forbidden element exceeds `atol` in size.
///
///     assert(st::allclose(st::from_dense(m.to_dense(), m.legs()), m));
///
/// @param dense An axis for each leg.
/// @param legs,total As for `zeros`.
/// @param atol The largest forbidden element that counts as zero.
Tensor from_dense(const Array& dense, const std::vector<Leg>& legs, const Charge& total = {},
                  double atol = 0.0);

/// The total under which the largest element of `dense` is allowed; 0 if all are zero.
///
///     const st::Array up(std::vector{0.0, 1.0, 0.0, 0.0}, {2, 2});
///     assert(st::infer_total(up, {spin, -spin}) == st::Charge(2));
///
/// @param dense An axis for each leg.
/// @param legs The legs.
Charge infer_total(const Array& dense, const std::vector<Leg>& legs);

}  // namespace symtensor
