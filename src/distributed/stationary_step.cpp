#include <algorithm>

#include "distributed/exchange.hpp"
#include "distributed/step.hpp"
#include "einsum/executor_choice.hpp"
#include "kernels/isa.hpp"
#include "placement/shares.hpp"
#include "support/memory.hpp"
#include "tensor/element.hpp"

namespace symtensor::detail {
namespace {

// Strips that one executor can run together: they find each term in the same memory, and no two
// write the same element.
using StripGroup = std::vector<const Strip*>;

// `strips` are in the order of their products.
std::vector<StripGroup> group_strips(const std::vector<Strip>& strips, bool splits_sums) {
  std::vector<StripGroup> groups;
  for (const Strip& strip : strips) {
    const auto fitting = std::ranges::find_if(groups, [&](const StripGroup& group) {
      return group.back()->stationary == strip.stationary &&
             (!splits_sums || group.back()->product != strip.product);
    });
    (fitting != groups.end() ? *fitting : groups.emplace_back()).push_back(&strip);
  }
  return groups;
}

// The stretch of the share in which the group's blocks lie.
Range extent_of(const StripGroup& group, TermId term) {
  Range extent = group[0]->extents[term];
  for (const Strip* strip : group) extent = extent.reaching(strip->extents[term]);
  return extent;
}

class StationaryStep : public DistributedStep {
 public:
  StationaryStep(const Collective& call, const StationaryLayout& layout, const Request& request)
      : dtypes_(layout.dtypes()),
        writes_once_(!layout.sums() && layout.alignment().covers_result()) {
    for (const TermId term : all_terms) {
      buffer_bytes_[term] = layout.buffer_bytes(call.rank(), term);
    }
    for (int w = 0; w < layout.waves(); ++w) {
      Wave& wave = waves_.emplace_back();
      for (const TermId term : all_terms) {
        const Exchange& exchange = wave.exchanges.emplace_back(
            [&](MoveVisitor visit) { layout.for_each_move(w, term, visit); }, dtypes_[term],
            term == term_c && layout.sums(), call.size(), call.rank());
        message_bytes_ = std::max(message_bytes_, exchange.buffer_bytes());
        bytes_ += exchange.bytes();
      }
      wave.borrowed_of_result = layout.borrowed(w, call.rank(), term_c).elements();
      for (const StripGroup& group :
           group_strips(layout.strips(w, call.rank()), layout.splits_sums())) {
        const Task& task = wave.tasks.emplace_back(make_task(call, layout, group, request));
        writes_once_ = writes_once_ && !task.executor->only_adds();
        bytes_ += task.bytes;
      }
    }
  }

  void run(Collective& call, std::span<const Source> inputs, Destination& result) const override {
    std::array<std::shared_ptr<void>, 3> buffers;
    std::shared_ptr<void> messages;
    call.attempt([&] {
      for (const TermId term : all_terms) buffers[term] = allocate(buffer_bytes_[term]);
      messages = allocate(message_bytes_);
    });
    const auto buffer = [&](TermId term) { return Target{buffers[term].get(), dtypes_[term]}; };
    const auto source = [&](TermId term) { return Source{buffers[term].get(), dtypes_[term]}; };
    const auto [share, write] = result.open(call, writes_once_);
    const Job in_shares = {inputs[term_a], inputs[term_b], share, result.alpha, write};
    const Job in_buffers = {source(term_a), source(term_b), buffer(term_c), 1.0,
                            writes_once_ ? Write::overwrite : Write::add};

    for (const Wave& wave : waves_) {
      for (const TermId term : {term_a, term_b}) {
        wave.exchanges[term].run(call, messages.get(), inputs[term], buffer(term));
      }
      call.attempt([&] {
        if (!writes_once_) fill(Traversal::flat(wave.borrowed_of_result), buffer(term_c), 0.0);
        for (const Task& task : wave.tasks) task.run(in_shares, in_buffers);
      });
      wave.exchanges[term_c].run(call, messages.get(), source(term_c), share, result.alpha, write);
    }
  }

  int64_t bytes() const override { return bytes_; }

 private:
  struct Task {
    ExecutorPtr executor;
    std::array<bool, 3> stationary = {};
    // The offset that the executor gives to the start of each term's share, or buffer.
    std::array<int64_t, 3> starts = {};
    int64_t bytes = 0;

    void run(const Job& in_shares, const Job& in_buffers) const {
      Job job = stationary[term_c] ? in_shares : in_buffers;
      job.a = (stationary[term_a] ? in_shares : in_buffers).a;
      job.b = (stationary[term_b] ? in_shares : in_buffers).b;
      job.a.data = advance(const_cast<void*>(job.a.data), job.a.dtype, -starts[term_a]);
      job.b.data = advance(const_cast<void*>(job.b.data), job.b.dtype, -starts[term_b]);
      job.c.data = advance(job.c.data, job.c.dtype, -starts[term_c]);
      executor->run(job);
    }
  };
  struct Wave {
    // By TermId.
    std::vector<Exchange> exchanges;
    std::vector<Task> tasks;
    int64_t borrowed_of_result = 0;
  };

  static Task make_task(const Collective& call, const StationaryLayout& layout,
                        const StripGroup& group, const Request& request) {
    Task task;
    task.stationary = group[0]->stationary;
    std::array<StructurePtr, 3> stored;
    for (const TermId term : all_terms) {
      const Structure& whole = layout.alignment().structure(term);
      if (task.stationary[term]) {
        stored[term] = whole.excerpt(Excerpt({extent_of(group, term)}));
        task.starts[term] = Shares(whole, call.size()).of(call.rank()).begin;
      } else {
        const Excerpt& borrowed = layout.borrowed(group[0]->wave, call.rank(), term);
        stored[term] = whole.excerpt(borrowed);
        task.starts[term] = stored[term]->begin();
        task.bytes += borrowed.bytes();
      }
    }
    std::vector<Product> products;
    for (const Strip* strip : group) products.push_back(strip->ranges);
    const auto part = std::make_shared<const Alignment>(layout.alignment(), products, stored);
    const KernelSet& kernels = *active_isa().kernels;
    task.executor =
        choose_executor(part, layout.dtypes(), request, kernels, Method::cheapest).executor;
    task.bytes += task.executor->bytes() + part->bytes();
    return task;
  }

  std::array<DType, 3> dtypes_;
  // The ranks may differ in this. Where it is false, all goes to zeros and is added.
  bool writes_once_;
  std::vector<Wave> waves_;
  std::array<int64_t, 3> buffer_bytes_ = {};
  int64_t message_bytes_ = 0;
  int64_t bytes_ = 0;
};

}  // namespace

DistributedStepPtr make_stationary_step(const Collective& call, const StationaryLayout& layout,
                                        const Request& request) {
  return std::make_unique<StationaryStep>(call, layout, request);
}

}  // namespace symtensor::detail
