// One pass over the elements of a tensor, which leaves them in another form.
#pragma once

#include <vector>

#include "su2/form.hpp"
#include "su2/slice_sum.hpp"
#include "support/parallel.hpp"
#include "support/uncached.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

/// Shares the numbered pieces of a pass out to the threads.
class Pass {
 public:
  explicit Pass(FormPtr target) : target_(std::move(target)) {}

  const CoupledForm& target() const { return *target_; }
  int64_t bytes() const { return bytes_of(tasks_) + target_->bytes(); }

  /// The next piece writes so many elements, of which none is a sum of more than `terms`.
  void add_piece(int64_t elements, int terms) {
    if (tasks_.size() == 1 || work_ >= elements_per_task) {
      tasks_.push_back(tasks_.back());
      work_ = 0;
    }
    ++tasks_.back();
    work_ += elements;
    most_terms_ = std::max(most_terms_, terms);
  }

  /// Calls `write(piece, a SliceSum)` for each, and returns the target's matrices.
  template <class Write>
  Tensor run(const Tensor& matrices, const Write& write) const {
    Tensor result = new_tensor(target_->structure(), matrices.dtype());
    const auto [source, owner] = storage_of(matrices).expose(false);
    void* target = storage_of(result).write().data;
    const int64_t tasks = std::ssize(tasks_) - 1;
    const bool past_cache = result.nbytes() > bytes_beyond_cache;
    with_type(matrices.dtype(), [&, source = source]<class T>(T) {
      parallel_for(tasks, tasks < 3 ? 1 : available_threads(), [&](int64_t task) {
        SliceSum<T> sum(source, target, most_terms_, past_cache);
        for (int64_t piece = tasks_[task]; piece < tasks_[task + 1]; ++piece) write(piece, sum);
        if (past_cache) finish_stores_past_cache();
      });
    });
    return result;
  }

  static constexpr int64_t elements_per_task = 1 << 14;

 private:
  FormPtr target_;
  /// The first piece of each task, and the end.
  std::vector<int64_t> tasks_ = {0};
  int64_t work_ = 0;
  int most_terms_ = 0;
};

}  // namespace symtensor::detail
