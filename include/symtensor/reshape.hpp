/// @file
/// Changing a tensor's legs. Each function returns a copy.
#pragma once

#include <vector>

#include "symtensor/leg.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// The leg that stands for several. It has the sign of the first symmetric one (as +1 or -1), and
/// a sector for each charge that they add up to, so that the rule stays the same.
///
/// Its dense axis runs sector by sector. Within a sector come the tuples of sectors in
/// lexicographic order, each in C order. So legs that fit each other still fit once fused.
///
/// It records its parts. To contract it with, or add it to, a leg of other parts is an error.
///
///     assert(st::fuse({spin, spin}).sectors().size() == 3);
///
/// @param legs The parts, in order.
Leg fuse(const std::vector<Leg>& legs);

/// Replaces the legs `axes`, in that order, by their fusion, at the place of the lowest of them.
/// Fermionic legs take the signs that let a fused pair contract as their parts would.
///
///     assert(st::fuse(t, {0, 1}).dense_shape() == st::Shape({49, 7}));
///
/// @param tensor A tensor.
/// @param axes The numbers of the legs.
Tensor fuse(const Tensor& tensor, const std::vector<int>& axes);

/// Replaces leg `axis` by the `legs` of which it is the fusion: by default, its recorded parts.
///
///     assert(st::allclose(st::split(st::fuse(t, {0, 1}), 0), t));
///
/// @param tensor A tensor.
/// @param axis The number of the fused leg.
/// @param legs Its parts, or none.
Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs = {});

/// As `numpy.reshape` on the dense form; one length may be -1. Unlike those of `fuse`, the indices
/// of a merged leg run in C order. It remembers the legs that it came from, and splits into them.
/// Any other leg splits only if its charges are sums of one charge per new leg. Fermionic legs
/// merge only with plain ones: use `fuse`.
///
///     assert(st::reshape(t, {-1, 7}).dense_shape() == st::Shape({49, 7}));
///
/// @param tensor A tensor.
/// @param shape The new dense shape.
Tensor reshape(const Tensor& tensor, Shape shape);

/// Inserts a leg of size 1, so that it is leg `axis`. Its charge, times its sign, joins the total.
/// A fermionic leg is put in front, and transposed to its place.
///
///     assert(st::expand_dims(m, 0).dense_shape() == st::Shape({1, 7, 7}));
///
/// @param tensor A tensor.
/// @param axis The number that the new leg will have.
/// @param leg The new leg.
Tensor expand_dims(const Tensor& tensor, int axis, const Leg& leg = Leg::plain(1));

/// Drops a leg of size 1. Its charge, times its sign, leaves the total. A fermionic leg is first
/// transposed to the front.
///
///     assert(st::allclose(st::squeeze(st::expand_dims(m, 0), 0), m));
///
/// @param tensor A tensor.
/// @param axis The number of the leg.
Tensor squeeze(const Tensor& tensor, int axis);

/// The paper's form: each sector is filled up with zeros, at its end, to its leg's largest.
///
///     assert(st::pad(m).array().shape() == st::Shape({3, 3, 3}));
///
/// @param tensor A tensor.
Tensor pad(const Tensor& tensor);

/// Cuts each sector back to the size that it has in `legs`, and drops the rest.
///
///     assert(st::allclose(st::unpad(st::pad(m), m.legs()), m));
///
/// @param tensor A padded tensor.
/// @param legs Legs with the sizes to keep.
Tensor unpad(const Tensor& tensor, const std::vector<Leg>& legs);

}  // namespace symtensor
