#include "distributed/cyclops_calls.hpp"

#ifndef SYMTENSOR_HAS_CYCLOPS

namespace symtensor::detail::cyclops {

bool is_built() { return false; }
bool has_started() { return false; }
std::shared_ptr<void> make_world(MPI_Comm /*comm*/) { return nullptr; }
std::unique_ptr<Contraction> make_contraction(void* /*world*/, std::array<int, 2> /*grid*/,
                                              const std::array<Form, 3>& /*forms*/, int /*dtype*/) {
  return nullptr;
}

}  // namespace symtensor::detail::cyclops

#else

#include <omp.h>

#include <complex>
#include <ctf.hpp>

#include "distributed/communicator.hpp"

namespace symtensor::detail::cyclops {
namespace {

template <class T>
class TypedContraction : public Contraction {
 public:
  TypedContraction(CTF::World& world, std::array<int, 2> grid, const std::array<Form, 3>& forms)
      : forms_(forms) {
    CTF::Partition ranks(2, grid.data());
    const std::array<int, 3> no_symmetry = {NS, NS, NS};
    for (int i = 0; i < 3; ++i) {
      const Form& form = forms[i];
      tensors_[i] =
          std::make_unique<CTF::Tensor<T>>(3, form.lengths.data(), no_symmetry.data(), world,
                                           form.indices.data(), ranks[form.spread.data()]);
    }
  }

  void* data(int tensor, std::int64_t& size) override {
    return tensors_[tensor]->get_raw_data(&size);
  }

  void run() override {
    tensors_[2]->contract(T(1), *tensors_[0], forms_[0].indices.data(), *tensors_[1],
                          forms_[1].indices.data(), T(0), forms_[2].indices.data());
    tensors_[0].reset();
    tensors_[1].reset();
  }

 private:
  std::array<Form, 3> forms_;
  std::array<std::unique_ptr<CTF::Tensor<T>>, 3> tensors_;
};

}  // namespace

bool is_built() { return true; }
bool has_started() { return CTF_int::get_num_instances() > 0; }

std::shared_ptr<void> make_world(MPI_Comm comm) {
  if (!has_started()) {
    // It stays for good: Cyclops would take any later World for the first. Without
    // OMP_NUM_THREADS, it sets the whole process to one thread, which is not for it to say.
    const int threads = omp_get_max_threads();
    [[maybe_unused]] static const auto* const first = new CTF::World(MPI_COMM_WORLD);
    omp_set_num_threads(threads);
  }
  return {new CTF::World(comm), [](CTF::World* world) {
            if (mpi_is_running()) delete world;
          }};
}

std::unique_ptr<Contraction> make_contraction(void* world, std::array<int, 2> grid,
                                              const std::array<Form, 3>& forms, int dtype) {
  const auto make = [&](auto element) -> std::unique_ptr<Contraction> {
    return std::make_unique<TypedContraction<decltype(element)>>(*static_cast<CTF::World*>(world),
                                                                 grid, forms);
  };
  switch (dtype) {
    case 0:
      return make(float{});
    case 1:
      return make(double{});
    case 2:
      return make(std::complex<float>{});
    default:
      return make(std::complex<double>{});
  }
}

}  // namespace symtensor::detail::cyclops

#endif
