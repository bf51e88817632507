#include "placement/box.hpp"

#include <algorithm>

namespace symtensor::detail {

void cut(const Box& box, int coordinate, FunctionRef<int64_t(int64_t)> end_of, BoxVisitor visit) {
  int64_t reach = 0;
  Box::Axis* outer = nullptr;
  for (Box::Axis& axis : box.axes) {
    if (axis.extent == 1) continue;
    reach += axis.stride[coordinate] * (axis.extent - 1);
    if (outer == nullptr || axis.stride[coordinate] > outer->stride[coordinate]) outer = &axis;
  }
  if (reach == 0 || box.start[coordinate] + reach < end_of(box.start[coordinate])) {
    return visit(box);
  }
  // Along the outermost axis come runs of slices within one stretch, and single slices that span
  // several and are cut further.
  const Box::Axis whole = *outer;
  const int64_t step = whole.stride[coordinate];
  const int64_t slice = reach - step * (whole.extent - 1);
  for (int64_t done = 0; done < whole.extent; done += outer->extent) {
    Box part = box;
    for (int c = 0; c < count(part.start); ++c) part.start[c] += done * whole.stride[c];
    const int64_t room = end_of(part.start[coordinate]) - 1 - part.start[coordinate] - slice;
    outer->extent = room < 0 ? 1 : std::min(whole.extent - done, room / step + 1);
    if (room < 0) {
      cut(part, coordinate, end_of, visit);
    } else {
      visit(part);
    }
  }
  *outer = whole;
}

void cut(const Box& box, int coordinate, int64_t length, BoxVisitor visit) {
  cut(box, coordinate, [&](int64_t x) { return (x / length + 1) * length; }, visit);
}

}  // namespace symtensor::detail
