// The paper's way: the aligned forms as dense Cyclops tensors, and one contraction with Q as a
// batch index. Our exchange writes straight to their local memory.
#include <iostream>
#include <limits>

#include "distributed/cyclops_calls.hpp"
#include "distributed/gemm.hpp"
#include "support/memory.hpp"
#include "support/message.hpp"
#include "symtensor/distributed.hpp"
#include "tensor/element.hpp"

namespace symtensor {

std::vector<Engine> available_engines() {
  if (!detail::cyclops::is_built()) return {Engine::scalapack};
  return {Engine::scalapack, Engine::cyclops};
}

namespace detail {
namespace {

constexpr PerRole<char> letters = {'q', 'i', 'k', 'j'};

class CyclopsGemm : public DistributedGemm {
 public:
  CyclopsGemm(Collective& call, const PaddedLayout& layout, DType dtype) : dtype_(dtype) {
    std::array<cyclops::Form, 3> forms = {};
    for (const TermId term : {term_a, term_b, term_c}) {
      const auto [down, across] = layout.sides(term);
      forms[term] = {{letters[down], letters[across], letters[batch]},
                     {layout.length(down), layout.length(across), layout.length(batch)},
                     {letters[batch], letters[layout.spread(term)]}};
    }
    call.run([&] {
      // There is no way back if Cyclops finds no memory for its working copies, so we try first.
      allocate(3 * (layout.elements(term_a) + layout.elements(term_b) + layout.elements(term_c)) *
               itemsize(dtype));
      contraction_ = cyclops::make_contraction(call.communicator()->world.get(), layout.grid(),
                                               forms, static_cast<int>(dtype));
      for (const TermId term : {term_a, term_b, term_c}) {
        int64_t size = 0;
        contraction_->data(term, size);
        if (size == layout.elements(term)) continue;
        throw std::runtime_error(text("this version of Cyclops gave a rank ", size,
                                      " elements in place of ", layout.elements(term)));
      }
    });
  }

  void* data(TermId term) override {
    int64_t size = 0;
    return contraction_->data(term, size);
  }

  // A contraction that fails only prints, so a mark in C tells whether it ran.
  void multiply(Collective& call) override {
    with_type(dtype_, [&]<class T>(T) {
      const T mark = std::numeric_limits<RealOf<T>>::lowest() / 3;
      *static_cast<T*>(data(term_c)) = mark;
      try {
        contraction_->run();
      } catch (const std::exception& error) {
        // The other ranks wait within Cyclops, where no agreement can reach them.
        std::cerr << "Symtensor: Cyclops failed on rank " << call.rank() << ": " << error.what()
                  << '\n';
        MPI_Abort(call.comm(), 1);
      }
      call.attempt([&] {
        if (*static_cast<T*>(data(term_c)) != mark) return;
        throw std::runtime_error("Cyclops gave up the contraction, and has printed why");
      });
    });
  }

 private:
  DType dtype_;
  std::unique_ptr<cyclops::Contraction> contraction_;
};

}  // namespace

void require_cyclops(const Communicator& communicator) {
  if (!cyclops::is_built()) {
    fail("this build has no Cyclops engine. Install Cyclops (cyclops-community/ctf), and build ",
         "Symtensor again with CTF_ROOT set to its prefix; or use the engine scalapack");
  }
  int all = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &all);
  if (!cyclops::has_started() && communicator.size() != all) {
    fail(
        "Cyclops must start on all ranks: make a tensor with this engine on MPI_COMM_WORLD before ",
        "one on a smaller communicator");
  }
}

void start_cyclops(Communicator& communicator) {
  if (!communicator.world) communicator.world = cyclops::make_world(communicator.own());
}

std::unique_ptr<DistributedGemm> make_cyclops_gemm(Collective& call, const PaddedLayout& layout,
                                                   DType dtype) {
  return std::make_unique<CyclopsGemm>(call, layout, dtype);
}

}  // namespace detail
}  // namespace symtensor
