// Changing a tensor's legs. Each function returns a copy.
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
Leg fuse(const std::vector<Leg>& legs);

/// Replaces the legs `axes`, in that order, by their fusion, at the place of the lowest of them.
Tensor fuse(const Tensor& tensor, const std::vector<int>& axes);
/// Replaces leg `axis` by the `legs` of which it is the fusion: by default, its recorded parts.
Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs = {});

/// As `numpy.reshape` on the dense form; one length may be -1. Unlike those of `fuse`, the indices
/// of a merged leg run in C order. It remembers the legs that it came from, and splits into them.
/// Any other leg splits only if its charges are sums of one charge per new leg.
Tensor reshape(const Tensor& tensor, Shape shape);

/// Inserts a leg of size 1, so that it is leg `axis`. Its charge, times its sign, joins the total.
Tensor expand_dims(const Tensor& tensor, int axis, const Leg& leg = Leg::plain(1));
/// Drops a leg of size 1. Its charge, times its sign, leaves the total.
Tensor squeeze(const Tensor& tensor, int axis);

/// The paper's form: each sector is filled up with zeros, at its end, to its leg's largest.
Tensor pad(const Tensor& tensor);
/// Cuts each sector back to the size that it has in `legs`, and drops the rest.
Tensor unpad(const Tensor& tensor, const std::vector<Leg>& legs);

}  // namespace symtensor
