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
  Array block(const std::vector<Charge>& charges);
  Array block(const std::vector<Charge>& charges) const;
  /// The same, by one sector number per leg.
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
  Tensor transpose(std::vector<int> axes = {}) const;
  /// The complex conjugate, with signs and total negated. It acts as a copy. Unless an Array
  /// that can write to this tensor is alive, the elements are copied only when one of the two is
  /// next written to or viewed, so a contraction reads them in place.
  Tensor conj() const;
  Tensor copy() const { return astype(dtype()); }
  /// A copy with elements of another type. Complex to real throws: use `real`.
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
Tensor array(const Array& data, const Symmetry& sym);
/// A tensor without symmetry that shares `data`.
Tensor array(const Array& data);

Tensor zeros(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64);
Tensor ones(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64);
/// Real and imaginary parts are uniform in [0, 1). A seed gives the same tensor on every machine.
Tensor random(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64,
              std::optional<std::uint64_t> seed = {});
Tensor zeros_like(const Tensor& tensor, std::optional<DType> dtype = {});
/// The unit matrix on the legs `{leg, -leg}`.
Tensor identity(const Leg& leg, DType dtype = DType::float64);

/// Copies the allowed blocks of `dense`. Throws if a forbidden element exceeds `atol` in size.
Tensor from_dense(const Array& dense, const std::vector<Leg>& legs, const Charge& total = {},
                  double atol = 0.0);
/// The total under which the largest element of `dense` is allowed; 0 if all are zero.
Charge infer_total(const Array& dense, const std::vector<Leg>& legs);

}  // namespace symtensor
