#include "executors/sparse/executor.hpp"

#include <algorithm>
#include <optional>

#include "executors/cost.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// With more multiply-adds than this for each element that is read or written, or with shorter
// stretches on average, packing for a matrix product is no slower.
constexpr double most_weights_per_slice = 4;
constexpr double shortest_stretch = 12;
// The stretches of all slices at one place then stay in the L2 cache.
constexpr int64_t bytes_per_stretch = 4096;

// Its element (i, j) lies at `offset + i * stride + j`.
struct Slice {
  int64_t offset;
  int64_t stride : 63;
  bool negated : 1;
};

// The slices of one tuple of free sectors: those of the operand, and then those of the result.
struct Sheaf {
  int product;
  int64_t first_slice;
  int64_t lines, length;
};

struct Weight {
  int64_t source;
  Scalar value;
};

// `to = sum of weight * from`, with `to` among the terms if it is to be added to.
template <int Terms, bool Conjugated, class T>
void combine_stretches(T* __restrict to, const T* const* from, const T* weights, int64_t length,
                       bool add) {
  std::array<const T*, Terms> x;
  std::array<T, Terms> w;
  std::copy_n(from, Terms, x.begin());
  std::copy_n(weights, Terms, w.begin());
  const auto sum = [&](int64_t j) {
    const auto term = [&](int t) {
      if constexpr (Conjugated)
        return times(w[t], std::conj(x[t][j]));
      else
        return times(w[t], x[t][j]);
    };
    T total = term(0);
    for (int t = 1; t < Terms; ++t) total += term(t);
    return total;
  };
  if (add) {
    for (int64_t j = 0; j < length; ++j) to[j] += sum(j);
  } else {
    for (int64_t j = 0; j < length; ++j) to[j] = sum(j);
  }
}

class SparseExecutor : public Executor {
 public:
  SparseExecutor(const Alignment& alignment, TermId constant, DType dtype)
      : dense_(constant == term_a ? term_b : term_a),
        free_(constant == term_a ? columns : rows),
        own_(constant == term_a ? rows : columns),
        dtype_(dtype) {
    for (const Product& product : alignment.products()) {
      matrices_.push_back({product[inner].size(), product[own_].size(), 0});
    }
  }

  // Returns whether there are few enough.
  bool list_weights(const Alignment& alignment, TermId term, const Tensor& constant) {
    const AlignedForm form(alignment, term, own_, inner);
    std::vector<Scalar> values(form.elements());
    assign(form.copy(), {values.data(), DType::complex128}, storage_of(constant).read());
    double work = 0;
    double traffic = 0;
    for (int p = 0; p < count(matrices_); ++p) {
      Matrix& matrix = matrices_[p];
      matrix.first_row = std::ssize(row_starts_) - 1;
      const int64_t before = std::ssize(weights_);
      const Scalar* value = values.data() + form.offset(p);
      for (int64_t row = 0; row < matrix.results; ++row) {
        for (int64_t k = 0; k < matrix.sources; ++k, ++value) {
          if (*value != 0.0) weights_.push_back({k, *value});
        }
        row_starts_.push_back(std::ssize(weights_));
      }
      const auto elements = static_cast<double>(alignment.products()[p][free_].size());
      work += elements * static_cast<double>(std::ssize(weights_) - before);
      traffic += elements * static_cast<double>(matrix.sources + matrix.results);
    }
    cycles_ = work + traffic;
    return work <= most_weights_per_slice * traffic;
  }

  // The free indices from `cut` on run along a line, and those before it over the lines. Returns
  // whether the layouts allow that, and the lines are long enough.
  bool list_slices(const Alignment& alignment, int cut) {
    const FusedIndex& free = alignment.fused(free_);
    const IndexSpace& space = alignment.space();
    sheaves_.clear();
    slices_.clear();
    double lines = 0;
    double elements = 0;
    PerIndex<int> segments = {};
    PerRole<int> tuples = {};
    for (int p = 0; p < count(matrices_); ++p) {
      poll_interruption();
      const Range range = alignment.products()[p][free_];
      for (int& t = tuples[free_] = free.tuple_at(range.begin); free.starts[t] < range.end; ++t) {
        free.select(t, segments);
        Sheaf& sheaf = sheaves_.emplace_back(Sheaf{p, std::ssize(slices_), 1, 1});
        for (int axis = 0; axis < count(free.indices); ++axis) {
          const int index = free.indices[axis];
          (axis < cut ? sheaf.lines : sheaf.length) *= space.size(index, segments[index]);
        }
        if (!append_slices(alignment, p, dense_, inner, cut, segments, tuples) ||
            !append_slices(alignment, p, term_c, own_, cut, segments, tuples)) {
          return false;
        }
        const auto all =
            static_cast<double>((std::ssize(slices_) - sheaf.first_slice) * sheaf.lines);
        lines += all;
        elements += all * static_cast<double>(sheaf.length);
      }
    }
    return elements >= shortest_stretch * lines;
  }

  void share_out(int threads) {
    threads_ = threads_for(cycles_, threads);
    const int64_t stretch = bytes_per_stretch / itemsize(dtype_);
    for (int s = 0; s < count(sheaves_); ++s) {
      const Sheaf& sheaf = sheaves_[s];
      const int64_t length = ceil_div(sheaf.length, ceil_div(sheaf.length, stretch));
      const int64_t lines = std::max<int64_t>(stretch / length, 1);
      for (int64_t i = 0; i < sheaf.lines; i += lines) {
        for (int64_t j = 0; j < sheaf.length; j += length) {
          tasks_.push_back(
              {s, {i, std::min(i + lines, sheaf.lines)}, {j, std::min(j + length, sheaf.length)}});
        }
      }
    }
  }

  void run(const Job& job) const override {
    const bool conjugated = (dense_ == term_a ? job.a : job.b).conjugated;
    // Neighbouring tasks go to one thread, whose prefetcher then follows the slices.
    const int64_t share = std::max<int64_t>(std::ssize(tasks_) / (int64_t{16} * threads_), 1);
    with_type(dtype_, [&]<class T>(T) {
      parallel_for(ceil_div(std::ssize(tasks_), share), threads_, [&](int64_t part) {
        for (int64_t t = part * share;
             t < std::min<int64_t>(std::ssize(tasks_), (part + 1) * share); ++t) {
          poll_interruption();
          conjugated ? run_task<T, complex_type<T>>(tasks_[t], job)
                     : run_task<T, false>(tasks_[t], job);
        }
      });
    });
  }

  int64_t bytes() const override {
    return bytes_of(matrices_) + bytes_of(row_starts_) + bytes_of(weights_) + bytes_of(sheaves_) +
           bytes_of(slices_) + bytes_of(tasks_);
  }

 private:
  // The constant in one product, as a matrix from the operand's slices to the result's.
  struct Matrix {
    int64_t sources, results, first_row;
  };
  struct Task {
    int sheaf;
    Range lines, places;
  };

  // Those of one tensor, at each position of a role.
  bool append_slices(const Alignment& alignment, int product, TermId term, Role role, int cut,
                     PerIndex<int>& segments, PerRole<int>& tuples) {
    const IndexSpace& space = alignment.space();
    const FusedIndex& fixed = alignment.fused(role);
    const std::span<const int> free = alignment.fused(free_).indices;
    const Range range = alignment.products()[product][role];
    PerIndex<int64_t> strides;
    // The one stride by which some indices step, if they have one.
    const auto merged_stride = [&](std::span<const int> indices) -> std::optional<int64_t> {
      std::optional<int64_t> step;
      int64_t extent = 1;
      for (int n = count(indices) - 1; n >= 0; --n) {
        const int index = indices[n];
        const int64_t size = space.size(index, segments[index]);
        if (size == 1) continue;
        if (strides[index] != step.emplace(step.value_or(strides[index])) * extent) return {};
        extent *= size;
      }
      return step.value_or(1);
    };
    for (int& t = tuples[role] = fixed.tuple_at(range.begin); fixed.starts[t] < range.end; ++t) {
      fixed.select(t, segments);
      const int64_t offset = space.locate(term, segments, strides);
      const std::optional<int64_t> between_lines = merged_stride(free.first(cut));
      if (!between_lines || merged_stride(free.subspan(cut)) != 1) return false;
      const int64_t first = std::ssize(slices_);
      slices_.push_back({offset, *between_lines, alignment.is_negative(term, product, tuples)});
      for (int n = count(fixed.indices) - 1; n >= 0; --n) {
        const int index = fixed.indices[n];
        const int64_t period = std::ssize(slices_) - first;
        for (int64_t i = period; i < period * space.size(index, segments[index]); ++i) {
          slices_.push_back(slices_[first + i - period]);
          slices_.back().offset += strides[index];
        }
      }
    }
    return true;
  }

  template <class T, bool Conjugated>
  void run_task(const Task& task, const Job& job) const {
    constexpr int most_terms = 4;
    constexpr std::array combine = {
        combine_stretches<1, Conjugated, T>, combine_stretches<2, Conjugated, T>,
        combine_stretches<3, Conjugated, T>, combine_stretches<most_terms, Conjugated, T>};
    const Sheaf& sheaf = sheaves_[task.sheaf];
    const Matrix& matrix = matrices_[sheaf.product];
    const Slice* sources = &slices_[sheaf.first_slice];
    const T* operand = static_cast<const T*>((dense_ == term_a ? job.a : job.b).data);
    const T alpha = from_scalar<T>(job.alpha);
    for (int64_t line = task.lines.begin; line < task.lines.end; ++line) {
      const auto start = [&](const Slice& s) {
        return s.offset + line * s.stride + task.places.begin;
      };
      for (int64_t row = 0; row < matrix.results; ++row) {
        const Slice& result = sources[matrix.sources + row];
        T* to = static_cast<T*>(job.c.data) + start(result);
        int64_t w = row_starts_[matrix.first_row + row];
        const int64_t end = row_starts_[matrix.first_row + row + 1];
        bool add = job.write == Write::add;
        if (w == end && !add) std::fill_n(to, task.places.size(), T{});
        for (; w < end; add = true) {
          std::array<const T*, most_terms> from;
          std::array<T, most_terms> factors;
          int terms = 0;
          for (; terms < most_terms && w < end; ++terms, ++w) {
            const Slice& source = sources[weights_[w].source];
            const T factor = times(alpha, from_scalar<T>(weights_[w].value));
            from[terms] = operand + start(source);
            factors[terms] = source.negated == result.negated ? factor : -factor;
          }
          combine[terms - 1](to, from.data(), factors.data(), task.places.size(), add);
        }
      }
    }
  }

  TermId dense_;
  // The role of the large operand's own indices, and that of the constant's.
  Role free_, own_;
  DType dtype_;
  double cycles_ = 0;
  int threads_ = 1;
  std::vector<Matrix> matrices_;
  // The nonzero elements of all matrices, row by row.
  std::vector<int64_t> row_starts_ = {0};
  std::vector<Weight> weights_;
  std::vector<Sheaf> sheaves_;
  std::vector<Slice> slices_;
  std::vector<Task> tasks_;
};

}  // namespace

bool is_small_and_sparse(const Tensor& tensor) {
  const int64_t elements = structure_of(tensor)->elements();
  if (tensor.size() > most_constant_elements) return false;
  Tensor values = tensor.astype(DType::complex128);
  const auto* first = static_cast<const Scalar*>(storage_of(values).read().data);
  const int64_t zeros = std::count(first, first + values.size(), Scalar(0));
  return 2 * (values.size() - zeros) <= elements;
}

ExecutorPtr make_sparse_executor(const Alignment& alignment, TermId term, const Tensor& constant,
                                 DType dtype, int threads) {
  if (!alignment.fused(batch).indices.empty()) return nullptr;
  auto executor = std::make_unique<SparseExecutor>(alignment, term, dtype);
  if (!executor->list_weights(alignment, term, constant)) return nullptr;
  const int free_indices = count(alignment.fused(term == term_a ? columns : rows).indices);
  for (int cut = 0; cut < free_indices; ++cut) {
    if (!executor->list_slices(alignment, cut)) continue;
    executor->share_out(threads);
    return executor;
  }
  return nullptr;
}

}  // namespace symtensor::detail
