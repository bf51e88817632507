#include "executors/packing/scatter_buffer.hpp"

#include <algorithm>
#include <bit>

namespace symtensor::detail {
namespace {

struct Axis {
  int64_t extent;
  int64_t stride;
  /// The product of the extents of the axes within this one.
  int64_t within;
};

// Writes the offsets of positions [begin, end) of a block whose outermost axis is `axis[depth]`.
void expand(int64_t* out, int64_t base, const Axis* axis, int depth, int64_t begin, int64_t end) {
  const int64_t stride = axis[depth].stride;
  if (depth == 0) {
    for (int64_t i = begin; i < end; ++i) out[i - begin] = base + i * stride;
    return;
  }
  const int64_t within = axis[depth].within;
  int64_t i = begin == 0 ? 0 : begin / within;
  int64_t done = 0;
  // A slice that is cut short, then a whole one; every later offset is that of an earlier slice,
  // moved on.
  for (int64_t from = begin - i * within; done < std::min(within, end - begin); from = 0, ++i) {
    const int64_t length = std::min(within - from, end - begin - done);
    expand(out + done, base + i * stride, axis, depth - 1, from, from + length);
    done += length;
  }
  for (int64_t period = within, step = stride; done < end - begin; period *= 2, step *= 2) {
    const int64_t length = std::min(period, end - begin - done);
    int64_t* __restrict to = out + done;
    const int64_t* __restrict from = to - period;
    for (int64_t j = 0; j < length; ++j) to[j] = from[j] + step;
    done += length;
  }
}

// The tuples of one fused index that a range meets.
class TupleRange {
 public:
  TupleRange(const Alignment& alignment, Role role, Range range, int64_t step)
      : space_(alignment.space()),
        fused_(alignment.fused(role)),
        range_(range),
        step_(step),
        first_(fused_.tuple_at(range.begin)),
        end_(first_ + 1) {
    while (fused_.starts[end_] < range.end) ++end_;
  }

  int tuples() const { return end_ - first_; }
  // Where a tuple begins, counted from the start of the range.
  int64_t bound(int tuple) const {
    return std::clamp(fused_.starts[first_ + tuple], range_.begin, range_.end) - range_.begin;
  }
  void select(int tuple, PerIndex<int>& segments) const { fused_.select(first_ + tuple, segments); }

  // Writes the part of `table` that belongs to the selected tuple.
  void write(int64_t* table, int tuple, int64_t base, const PerIndex<int>& segments,
             const PerIndex<int64_t>& strides) const {
    PerLeg<Axis> axes;  // Written up to `depth`.
    int depth = 0;
    axes[0] = {1, 0, 1};
    for (int axis = count(fused_.indices) - 1; axis >= 0; --axis) {
      const int index = fused_.indices[axis];
      int64_t extent = space_.size(index, segments[index]);
      int64_t stride = strides[index];
      if (step_ > 1 && index == fused_.indices.back()) {
        extent /= step_;
        stride *= step_;
      }
      Axis& last = axes[depth];
      if (extent == 1) continue;
      if (last.extent == 1) {
        last = {extent, stride, 1};
      } else if (last.extent * last.stride == stride) {
        last.extent *= extent;
      } else {
        axes[++depth] = {extent, stride, last.extent * last.within};
      }
    }
    const int shift = std::countr_zero(static_cast<std::uint64_t>(step_));
    const int64_t skipped = range_.begin - fused_.starts[first_ + tuple];
    expand(table + (bound(tuple) >> shift), base, axes.data(), depth,
           (bound(tuple) + skipped) >> shift, (bound(tuple + 1) + skipped) >> shift);
  }

  // The whole table for a term in the reduced layout.
  void write_all(int64_t* table, TermId term, int64_t base, PerIndex<int>& segments,
                 PerIndex<int64_t>& strides) const {
    for (const int index : fused_.indices) strides[index] = space_.stride(term, index);
    for (int tuple = 0; tuple < tuples(); ++tuple) {
      select(tuple, segments);
      int64_t offset = base;
      for (const int index : fused_.indices) offset += space_.shift(term, index, segments[index]);
      write(table, tuple, offset, segments, strides);
    }
  }

 private:
  const IndexSpace& space_;
  const FusedIndex& fused_;
  Range range_;
  int64_t step_;
  int first_;
  int end_;
};

// The value of each batch index at one position.
class BatchPoint {
 public:
  BatchPoint(const Alignment& alignment, int64_t position, PerIndex<int>& segments)
      : indices_(alignment.fused(batch).indices) {
    if (indices_.empty()) return;
    const int tuple = alignment.fused(batch).tuple_at(position);
    alignment.fused(batch).select(tuple, segments);
    position -= alignment.fused(batch).starts[tuple];
    for (int i = count(indices_) - 1; i >= 0; --i) {
      const int64_t extent = alignment.space().size(indices_[i], segments[indices_[i]]);
      values_[i] = position % extent;
      position /= extent;
    }
  }

  // The sum of `offset(index, value)` over the batch indices.
  template <class Offset>
  int64_t sum(const Offset& offset) const {
    int64_t total = 0;
    for (int i = 0; i < count(indices_); ++i) total += offset(indices_[i], values_[i]);
    return total;
  }

 private:
  const std::vector<int>& indices_;
  PerLeg<int64_t> values_;
};

}  // namespace

struct ScatterBuffer::Tables {
  int64_t* row_bounds;
  int64_t* column_bounds;
  int64_t* row_offsets;
  int64_t* column_offsets;
};

ScatterBuffer::Tables ScatterBuffer::extend(int64_t rows, int64_t columns, int64_t row_runs,
                                            int64_t column_runs) {
  const int64_t start = size_;
  size_ += 6 + row_runs * (columns + 1) + column_runs * (rows + 1);
  if (size_ > std::ssize(numbers_)) numbers_.resize(size_ + size_ / 2);
  std::ranges::copy(std::array{rows, columns, row_runs, column_runs}, numbers_.begin() + start);
  int64_t position = start;
  const ScatterMatrix matrix = read(position);
  const auto writable = [&](const int64_t* table) {
    return numbers_.data() + (table - numbers_.data());
  };
  const Tables tables = {writable(matrix.row_bounds), writable(matrix.column_bounds),
                         writable(matrix.row_offsets), writable(matrix.column_offsets)};
  tables.row_bounds[0] = tables.column_bounds[0] = 0;
  tables.row_bounds[row_runs] = rows;
  tables.column_bounds[column_runs] = columns;
  return tables;
}

void ScatterBuffer::append_dense(int64_t rows, int64_t columns, int64_t leading) {
  const Tables tables = extend(rows, columns, 1, 1);
  for (int64_t i = 0; i < rows; ++i) tables.row_offsets[i] = i * leading;
  for (int64_t j = 0; j < columns; ++j) tables.column_offsets[j] = j;
}

void ScatterBuffer::append(const Alignment& alignment, const Submatrix& submatrix) {
  const IndexSpace& space = alignment.space();
  const TermId term = submatrix.term;
  const TupleRange down(alignment, submatrix.row_role, submatrix.rows, submatrix.row_step);
  const TupleRange across(alignment, submatrix.column_role, submatrix.columns,
                          submatrix.column_step);
  PerIndex<int> segments;
  PerIndex<int64_t> strides;
  const BatchPoint point(alignment, submatrix.batch_position, segments);
  const int64_t height = submatrix.rows.size() / submatrix.row_step;
  const int64_t width = submatrix.columns.size() / submatrix.column_step;

  if (alignment.structure(term).is_reduced()) {
    const Tables tables = extend(height, width, 1, 1);
    const int64_t base = point.sum([&](int index, int64_t value) {
      return space.shift(term, index, segments[index]) + value * space.stride(term, index);
    });
    down.write_all(tables.row_offsets, term, base, segments, strides);
    across.write_all(tables.column_offsets, term, 0, segments, strides);
    return;
  }

  const Tables tables = extend(height, width, down.tuples(), across.tuples());
  for (int c = 0; c < across.tuples(); ++c) tables.column_bounds[c] = across.bound(c);
  for (int r = 0; r < down.tuples(); ++r) {
    tables.row_bounds[r] = down.bound(r);
    down.select(r, segments);
    for (int c = 0; c < across.tuples(); ++c) {
      across.select(c, segments);
      int64_t base = space.locate(term, segments, strides);
      base += point.sum([&](int index, int64_t value) { return value * strides[index]; });
      down.write(tables.row_offsets + c * height, r, base, segments, strides);
      across.write(tables.column_offsets + r * width, c, 0, segments, strides);
    }
  }
}

}  // namespace symtensor::detail
