// All that recoupling does to elements: a small matrix becomes a sum of multiples of others.
#pragma once

#include <vector>

#include "kernels/isa.hpp"
#include "tensor/element.hpp"

namespace symtensor::detail {

/// A matrix among the elements of a tensor.
struct Slice {
  int64_t offset, row_step, column_step;
};

/// It belongs to one thread.
template <class T>
class SliceSum {
 public:
  SliceSum(const void* source, void* target, int most_terms, bool past_cache)
      : kernel_(active_isa().kernels->kernel[static_cast<int>(dtype_of<T>)]),
        source_(static_cast<const T*>(source)),
        target_(static_cast<T*>(target)),
        terms_(most_terms),
        column_steps_(most_terms),
        past_cache_(past_cache) {}

  void add(double factor, const Slice& from) {
    is_strided_ |= from.column_step != 1;
    column_steps_[size_] = from.column_step;
    terms_[size_++] = {source_ + from.offset, parts * from.row_step, factor};
  }

  /// The next sum starts from nothing.
  void write(const Slice& to, int64_t rows, int64_t columns) {
    // Most slices of a small bond are a few numbers, which are not worth a call.
    if (rows * columns < 3 || (columns > 1 && (is_strided_ || to.column_step != 1))) {
      write_one_by_one(to, rows, columns);
    } else {
      kernel_.linear_combination({terms_.data(), terms_.data() + size_, target_ + to.offset,
                                  parts * to.row_step, rows, parts * columns, past_cache_});
    }
    size_ = 0;
    is_strided_ = false;
  }

 private:
  /// The kernels count real numbers.
  static constexpr int64_t parts = complex_type<T> ? 2 : 1;

  void write_one_by_one(const Slice& to, int64_t rows, int64_t columns) const {
    for (int64_t i = 0; i < rows; ++i) {
      for (int64_t j = 0; j < columns; ++j) {
        T sum = 0;
        for (int n = 0; n < size_; ++n) {
          const auto& [data, row_step, factor] = terms_[n];
          sum += static_cast<RealOf<T>>(factor) *
                 static_cast<const T*>(data)[i * (row_step / parts) + j * column_steps_[n]];
        }
        target_[to.offset + i * to.row_step + j * to.column_step] = sum;
      }
    }
  }

  const Kernel& kernel_;
  const T* source_;
  T* target_;
  std::vector<LinearCombination::Term> terms_;
  std::vector<int64_t> column_steps_;
  bool past_cache_;
  int size_ = 0;
  bool is_strided_ = false;
};

}  // namespace symtensor::detail
