// A sector on one rank runs on the native engine, and one on several is a call of p?gemm.
#include "distributed/multiplier.hpp"
#include "fortran/call.hpp"
#include "support/memory.hpp"
#include "symtensor/einsum.hpp"
#include "tensor/element.hpp"

// ScaLAPACK has no headers. Only the addresses of its routines are taken here.
extern "C" {
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridexit(int context);
void psgemm_();
void pdgemm_();
void pcgemm_();
void pzgemm_();
}

namespace symtensor::detail {
namespace {

// The BLACS context of a lot's ranks. Only they take part in making it.
int context_of(Communicator& communicator, const Lot& lot) {
  std::shared_ptr<const int>& known =
      communicator.grids[{lot.first_rank, lot.grid.height, lot.grid.width}];
  if (known) return *known;

  MPI_Group all = MPI_GROUP_NULL;
  MPI_Group members = MPI_GROUP_NULL;
  MPI_Comm comm = MPI_COMM_NULL;
  int range[1][3] = {{lot.first_rank, lot.first_rank + lot.grid.ranks() - 1, 1}};
  MPI_Comm_group(communicator.own(), &all);
  MPI_Group_range_incl(all, 1, range, &members);
  MPI_Comm_create_group(communicator.own(), members, 1, &comm);
  const int handle = Csys2blacs_handle(comm);
  int context = handle;
  Cblacs_gridinit(&context, "Column", lot.grid.height, lot.grid.width);
  Cfree_blacs_system_handle(handle);
  MPI_Comm_free(&comm);
  MPI_Group_free(&members);
  MPI_Group_free(&all);

  // Cblacs_exit is never called: it would free the user's own grids too.
  known = {new int(context), [](const int* held) {
             if (mpi_is_running()) Cblacs_gridexit(*held);
             delete held;
           }};
  return context;
}

class ScalapackMultiplier : public Multiplier {
 public:
  ScalapackMultiplier(const SectorLayout& layout, int rank, DType dtype)
      : layout_(layout), dtype_(dtype) {
    for (const TermId term : {term_a, term_b, term_c}) {
      memory_[term] = allocate(layout.elements(term, rank) * itemsize(dtype));
    }
  }

  void* data(TermId term) override { return memory_[term].get(); }

  void multiply(Collective& call) override {
    for (const Lot& lot : layout_.lots()) {
      if (!lot.includes(call.rank())) continue;
      if (lot.grid.ranks() == 1) {
        call.attempt([&] { multiply_alone(lot); });
      } else {
        multiply_together(lot, context_of(*call.communicator(), lot));
      }
    }
    memory_[term_a] = memory_[term_b] = nullptr;
  }

 private:
  void* start(const Lot& lot, TermId term, const PerRole<int64_t>& tile = {}) {
    return advance(data(term), dtype_, lot.offsets[term] + lot.grid.offset(term, tile));
  }

  void multiply_alone(const Lot& lot) {
    const auto matrices = [&](TermId term) {
      const auto [first, second] = roles_of_term[term];
      const Patch patch = lot.grid.locate(term, {});
      return array({start(lot, term),
                    dtype_,
                    {lot.matrices, lot.grid.length[first], lot.grid.length[second]},
                    {lot.grid.elements(term), patch.strides[first], patch.strides[second]},
                    nullptr,
                    true});
    };
    Tensor c = matrices(term_c);
    einsum("qik,qkj->qij", matrices(term_a), matrices(term_b), {.out = &c});
  }

  void multiply_together(const Lot& lot, int context) {
    const Grid& grid = lot.grid;
    PerRole<int64_t> tile = {};
    for (tile[rows] = 0; tile[rows] < grid.tiles(rows); ++tile[rows]) {
      for (tile[columns] = 0; tile[columns] < grid.tiles(columns); ++tile[columns]) {
        for (tile[inner] = 0; tile[inner] < grid.tiles(inner); ++tile[inner]) {
          multiply_tiles(lot, context, tile);
        }
      }
    }
  }

  void multiply_tiles(const Lot& lot, int context, const PerRole<int64_t>& tile) {
    const Grid& grid = lot.grid;
    PerRole<int> length = {};
    for (const Role role : {rows, inner, columns}) {
      length[role] = static_cast<int>(
          std::min(grid.tile[role], grid.length[role] - tile[role] * grid.tile[role]));
    }
    std::array<std::array<int, 9>, 3> descriptors = {};
    for (const TermId term : {term_a, term_b, term_c}) {
      const auto [down, across] = grid.sides[term];
      const auto height = static_cast<int>(grid.block_height(term));
      const auto width = static_cast<int>(grid.block_width(term));
      descriptors[term] = {1, context, length[down], length[across], height, width, 0, 0, height};
    }
    char way_of_a = grid.sides[term_a].down == rows ? 'N' : 'T';
    char way_of_b = grid.sides[term_b].down == inner ? 'N' : 'T';
    int one = 1;
    with_type(dtype_, [&]<class T>(T) {
      T alpha = 1;
      T beta = tile[inner] == 0 ? 0 : 1;
      const auto routine = std::array{psgemm_, pdgemm_, pcgemm_, pzgemm_}[static_cast<int>(dtype_)];
      call(reinterpret_cast<void*>(routine), &way_of_a, &way_of_b, &length[rows], &length[columns],
           &length[inner], &alpha, start(lot, term_a, tile), &one, &one, descriptors[term_a].data(),
           start(lot, term_b, tile), &one, &one, descriptors[term_b].data(), &beta,
           start(lot, term_c, tile), &one, &one, descriptors[term_c].data());
    });
  }

  const SectorLayout& layout_;
  DType dtype_;
  std::array<std::shared_ptr<void>, 3> memory_;
};

}  // namespace

std::unique_ptr<Multiplier> make_scalapack_multiplier(Collective& call, const SectorLayout& layout,
                                                      DType dtype) {
  std::unique_ptr<Multiplier> multiplier;
  call.run([&] { multiplier = std::make_unique<ScalapackMultiplier>(layout, call.rank(), dtype); });
  return multiplier;
}

}  // namespace symtensor::detail
