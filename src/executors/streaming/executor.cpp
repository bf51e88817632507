#include "executors/streaming/executor.hpp"

#include <algorithm>

#include "support/memory.hpp"

namespace symtensor::detail {
namespace {

// Below this many multiply-adds per matrix, a batch runs faster along its batch index.
constexpr double smallest_matrix_product = 256;

// In elements. A matrix of shorter lines multiplies a vector faster through the micro-kernel.
constexpr int64_t shortest_line = 24;

Traversal traversal_onto(const Structure& target, bool summing) {
  if (!summing) return {};
  const bool dense = target.is_canonical() && target.stored() == target.elements();
  return Traversal::summing(dense ? target.stored() : -1);
}

// Adds the nest over all indices in one choice of segments. `terms` are the target and the sources.
void add_nest(Traversal& traversal, const IndexSpace& space, std::span<const int> terms,
              const PerIndex<int>& segments) {
  thread_local std::vector<Loop> loops;
  loops.resize(space.indices());
  for (int index = 0; index < space.indices(); ++index) {
    loops[index] = {space.size(index, segments[index])};
  }
  Triple offsets = {};
  PerIndex<int64_t> strides;  // Locate fills what is read.
  for (int slot = 0; slot < count(terms); ++slot) {
    const int t = terms[slot];
    offsets[slot] = space.locate(t, segments, strides);
    for (const int index : space.term(t).indices) loops[index].stride[slot] = strides[index];
  }
  traversal.add(offsets, loops);
}

class UnaryExecutor : public Executor {
 public:
  UnaryExecutor(const Term& a, const Term& c) {
    const IndexSpace space({a, c});
    summing_ = space.indices() > count(c.indices);
    traversal_ = traversal_onto(*c.structure, summing_);
    space.for_each_block(0, [&](const PerIndex<int>& segments) {
      add_nest(traversal_, space, std::array{1, 0}, segments);
    });
    if (summing_) traversal_.finish();
    only_adds_ = summing_ || traversal_.elements() < c.structure->elements();
  }

  void run(const Job& job) const override {
    assign(traversal_, job.c, job.a, job.alpha, only_adds_ ? Write::add : job.write);
  }
  bool only_adds() const override { return only_adds_; }
  int64_t bytes() const override { return traversal_.bytes(); }

 private:
  Traversal traversal_;
  bool summing_;
  bool only_adds_;
};

// The same values in the precision of `dtype`, at the same offsets.
Source widened(const Source& source, const Structure& structure, DType dtype) {
  if (source.dtype == dtype) return source;
  const int64_t span = structure.end() - structure.begin();
  const std::shared_ptr<void> memory = allocate(span * itemsize(dtype));
  Source from = source;
  from.data = advance(const_cast<void*>(source.data), source.dtype, structure.begin());
  assign(Traversal::flat(span), {memory.get(), dtype}, from);
  return {advance(memory.get(), dtype, -structure.begin()), dtype, false, memory};
}

class StreamingExecutor : public Executor {
 public:
  explicit StreamingExecutor(const AlignmentPtr& alignment)
      : swapped_(alignment->structure(term_b).elements() > alignment->structure(term_a).elements()),
        first_(alignment->space().term(swapped_ ? term_b : term_a).structure),
        second_(alignment->space().term(swapped_ ? term_a : term_b).structure),
        summing_(!alignment->fused(inner).indices.empty()),
        traversal_(traversal_onto(alignment->structure(term_c), summing_)) {
    const std::array<int, 3> terms = {term_c, swapped_ ? term_b : term_a,
                                      swapped_ ? term_a : term_b};
    for (const Product& product : alignment->products()) {
      alignment->for_each_block(product, std::array{batch, rows, columns, inner},
                                [&](const PerIndex<int>& segments, const PerRole<int>&) {
                                  add_nest(traversal_, alignment->space(), terms, segments);
                                });
    }
    if (summing_) traversal_.finish();
  }

  void run(const Job& job) const override {
    const Write write = summing_ ? Write::add : job.write;
    const DType dtype = job.c.dtype;
    const Source& first = swapped_ ? job.b : job.a;
    const Source& second = swapped_ ? job.a : job.b;
    if (can_combine(dtype, first.dtype, second.dtype)) {
      return multiply(traversal_, job.c, first, second, job.alpha, write);
    }
    multiply(traversal_, job.c, widened(first, *first_, dtype), widened(second, *second_, dtype),
             job.alpha, write);
  }
  bool only_adds() const override { return summing_; }
  int64_t bytes() const override { return traversal_.bytes(); }

 private:
  // A traversal follows the memory of its first source, so that is the larger operand.
  bool swapped_;
  StructurePtr first_;
  StructurePtr second_;
  bool summing_;
  Traversal traversal_;
};

}  // namespace

bool is_streaming(const Alignment& alignment) {
  PerRole<int64_t> longest = {};
  double work = 0;
  int64_t matrices = 0;
  for (const Product& product : alignment.products()) {
    for (int role = 0; role < 4; ++role) {
      longest[role] = std::max(longest[role], product[role].size());
    }
    work += multiply_adds(product);
    matrices += product[batch].size();
  }
  const int thin_sides = static_cast<int>(std::count(longest.begin() + rows, longest.end(), 1));
  const int fastest = alignment.fastest_index(longest[rows] == 1 ? term_b : term_a);
  const auto is_long = [](int64_t size) { return size >= shortest_line; };
  const bool matrix_times_vector = std::min(longest[rows], longest[columns]) == 1 && fastest >= 0 &&
                                   std::ranges::any_of(alignment.space().sizes(fastest), is_long);
  return thin_sides >= 2 || matrix_times_vector ||
         (longest[batch] > 1 && work < smallest_matrix_product * static_cast<double>(matrices));
}

ExecutorPtr make_streaming_executor(const AlignmentPtr& alignment) {
  return std::make_unique<StreamingExecutor>(alignment);
}

ExecutorPtr make_unary_executor(const Term& a, const Term& c) {
  return std::make_unique<UnaryExecutor>(a, c);
}

}  // namespace symtensor::detail
