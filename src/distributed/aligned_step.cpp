#include "distributed/exchange.hpp"
#include "distributed/gemm.hpp"
#include "distributed/step.hpp"
#include "support/memory.hpp"

namespace symtensor::detail {
namespace {

class AlignedStep : public DistributedStep {
 public:
  AlignedStep(const Collective& call, std::vector<Redistribution> waves, Engine engine)
      : engine_(engine) {
    for (Redistribution& part : waves) {
      std::vector<Exchange> exchanges;
      for (const TermId term : part.terms()) {
        exchanges.emplace_back([&](MoveVisitor visit) { part.for_each_move(term, visit); },
                               part.message_type(term), part.sums(), call.size(), call.rank());
      }
      waves_.push_back({std::move(part), std::move(exchanges)});
    }
  }

  void run(Collective& call, std::span<const Source> inputs, Destination& result) const override {
    const DType dtype = result.dtype;
    std::shared_ptr<void> messages;
    AlignedMemory aligned;
    call.attempt([&] { messages = allocate_for_waves(call.rank(), aligned); });

    Target target;
    Write write = Write::overwrite;
    for (const Wave& wave : waves_) {
      Source source = inputs[0];
      std::unique_ptr<DistributedGemm> gemm;
      if (const Layout* layout = wave.redistribution.layout()) {
        gemm = engine_ == Engine::cyclops
                   ? make_cyclops_gemm(call, static_cast<const PaddedLayout&>(*layout), dtype)
                   : make_scalapack_gemm(call, static_cast<const SectorLayout&>(*layout), dtype,
                                         aligned);
        for (const TermId term : {term_a, term_b}) {
          wave.exchanges[term].run(call, messages.get(), inputs[term], {gemm->data(term), dtype});
        }
        gemm->multiply(call);
        source = {gemm->data(term_c), dtype};
      }
      if (&wave == &waves_.back()) aligned[term_a] = aligned[term_b] = nullptr;
      if (&wave == &waves_.front()) {
        std::tie(target, write) = result.open(call, wave.redistribution.covers_result());
      }
      wave.exchanges.back().run(call, messages.get(), source, target, result.alpha, write);
    }
  }

  int64_t bytes() const override {
    int64_t bytes = 0;
    for (const auto& [part, exchanges] : waves_) {
      bytes += part.bytes();
      for (const Exchange& exchange : exchanges) bytes += exchange.bytes();
    }
    return bytes;
  }

 private:
  struct Wave {
    Redistribution redistribution;
    // For `redistribution.terms()`.
    std::vector<Exchange> exchanges;
  };

  // Enough for the largest wave. Returns the buffer for messages.
  std::shared_ptr<void> allocate_for_waves(int rank, AlignedMemory& aligned) const {
    int64_t of_messages = 0;
    std::array<int64_t, 3> of_terms = {};
    for (const auto& [part, exchanges] : waves_) {
      for (const Exchange& exchange : exchanges) {
        of_messages = std::max(of_messages, exchange.buffer_bytes());
      }
      if (part.layout() == nullptr || engine_ == Engine::cyclops) continue;
      for (const TermId term : part.terms()) {
        const int64_t elements =
            static_cast<const SectorLayout&>(*part.layout()).elements(term, rank);
        of_terms[term] = std::max(of_terms[term], elements * itemsize(part.dtype()));
      }
    }
    for (const TermId term : all_terms) aligned[term] = allocate(of_terms[term]);
    return allocate(of_messages);
  }

  Engine engine_;
  std::vector<Wave> waves_;
};

}  // namespace

DistributedStepPtr make_aligned_step(const Collective& call, std::vector<Redistribution> waves,
                                     Engine engine) {
  return std::make_unique<AlignedStep>(call, std::move(waves), engine);
}

}  // namespace symtensor::detail
