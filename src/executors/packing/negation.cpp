#include "executors/packing/negation.hpp"

#include <algorithm>

namespace symtensor::detail {
namespace {

// Calls `visit(rows, columns)` for each negative block, counted from the corner of the part.
template <class Visit>
void for_each_negative(const Alignment& alignment, int product, const Submatrix& part,
                       const Visit& visit) {
  PerRole<int> tuples = {};
  tuples[batch] = alignment.fused(batch).tuple_at(part.batch_position);
  const auto for_each_tuple = [&](Role role, Range range, int first, const auto& work) {
    const std::vector<int64_t>& starts = alignment.fused(role).starts;
    for (int& t = tuples[role] = first; starts[t] < range.end; ++t) {
      work(Range{std::max(starts[t], range.begin) - range.begin,
                 std::min(starts[t + 1], range.end) - range.begin});
    }
  };
  const int first_row = alignment.fused(part.row_role).tuple_at(part.rows.begin);
  const int first_column = alignment.fused(part.column_role).tuple_at(part.columns.begin);
  for_each_tuple(part.row_role, part.rows, first_row, [&](Range down) {
    for_each_tuple(part.column_role, part.columns, first_column, [&](Range across) {
      if (alignment.is_negative(part.term, product, tuples)) visit(down, across);
    });
  });
}

template <class T>
void negate(T* elements, int64_t size) {
  auto* parts = reinterpret_cast<RealOf<T>*>(elements);
#pragma GCC unroll 4
  for (int64_t i = 0; i < size * (complex_type<T> ? 2 : 1); ++i) parts[i] = -parts[i];
}

int64_t run_at(const int64_t* bounds, int64_t runs, int64_t position) {
  return std::upper_bound(bounds, bounds + runs, position) - bounds - 1;
}

}  // namespace

void negate_in_panels(const Alignment& alignment, int product, const Submatrix& part, int width,
                      Target panels) {
  with_type(panels.dtype, [&]<class T>(T) {
    for_each_negative(alignment, product, part, [&](Range down, Range across) {
      for (int64_t row = down.begin, height = 0; row < down.end; row += height) {
        const int64_t lane = row % width;
        height = std::min(width - lane, down.end - row);
        T* corner = static_cast<T*>(panels.data) + (row - lane) * part.columns.size() +
                    across.begin * width + lane;
        if (height == width) {
          negate(corner, across.size() * width);
          continue;
        }
        for (int64_t i = 0; i < height; ++i) {
          for (int64_t j = 0; j < across.size(); ++j)
            corner[j * width + i] = -corner[j * width + i];
        }
      }
    });
  });
}

// A block lies within one run each way.
void negate_in_place(const Alignment& alignment, int product, const Submatrix& part,
                     const ScatterMatrix& matrix, Target data) {
  with_type(data.dtype, [&]<class T>(T) {
    for_each_negative(alignment, product, part, [&](Range down, Range across) {
      const int64_t* of_rows =
          matrix.row_offsets +
          run_at(matrix.column_bounds, matrix.column_runs, across.begin) * matrix.rows;
      const int64_t* of_columns =
          matrix.column_offsets +
          run_at(matrix.row_bounds, matrix.row_runs, down.begin) * matrix.columns;
      for (int64_t j = across.begin, length = 0; j < across.end; j += length) {
        for (length = 1;
             j + length < across.end && of_columns[j + length] == of_columns[j] + length;)
          ++length;
        T* start = static_cast<T*>(data.data) + of_columns[j];
        for (int64_t i = down.begin; i < down.end; ++i) negate(start + of_rows[i], length);
      }
    });
  });
}

}  // namespace symtensor::detail
