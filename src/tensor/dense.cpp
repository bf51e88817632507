// Between a tensor and its dense form, where a sector's indices may lie anywhere on an axis.
#include <cmath>

#include "support/message.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/storage.hpp"
#include "tensor/views.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Pairs the elements of a block with their places in a dense array.
class DenseWalk {
 public:
  DenseWalk(const Structure& structure, const Array& dense)
      : structure_(structure), dense_(dense), position_(structure.order()) {}

  // Calls `visit(offset in the tensor, offset in the array)`. A forbidden block has no offsets of
  // the first kind.
  template <class Visit>
  void walk(BlockKey key, bool allowed, const Visit& visit) {
    const int64_t offset = allowed ? structure_.locate(key, strides_) : 0;
    if (structure_.order() == 0) return visit(offset, 0);
    descend(key, 0, offset, 0, visit);
  }

  // The dense index of the element being visited.
  const Shape& position() const { return position_; }

 private:
  template <class Visit>
  void descend(BlockKey key, int leg, int64_t stored, int64_t dense, const Visit& visit) {
    const Sectors& sectors = sectors_of(structure_.legs()[leg]);
    for (int64_t i = 0; i < sectors.sizes[key[leg]]; ++i) {
      position_[leg] = sectors.position(key[leg], i);
      const int64_t next_stored = stored + i * strides_[leg];
      const int64_t next_dense = dense + position_[leg] * dense_.strides()[leg];
      if (leg + 1 == count(key)) {
        visit(next_stored, next_dense);
      } else {
        descend(key, leg + 1, next_stored, next_dense, visit);
      }
    }
  }

  const Structure& structure_;
  const Array& dense_;
  Shape position_;
  PerLeg<int64_t> strides_ = {};
};

template <class T>
void require_zeros_where_forbidden(const Structure& structure, const Array& dense, double atol) {
  if (dense.size() == 0) return;
  const T* values = static_cast<const T*>(dense.data());
  DenseWalk walker(structure, dense);
  std::vector<int> key(structure.order());
  for (int carry = 0; carry >= 0;) {
    if (!structure.rule().allows(key)) {
      walker.walk(key, false, [&](int64_t, int64_t at) {
        if (values[at] == T{} || std::abs(values[at]) <= atol) return;
        fail("element ", tuple(walker.position()), " is ", values[at],
             ", but the rule forbids it: ", why_forbidden(structure, key),
             ". A larger atol drops such elements");
      });
    }
    for (carry = structure.order() - 1; carry >= 0; --carry) {
      if (++key[carry] < count(structure.legs()[carry].sectors())) break;
      key[carry] = 0;
    }
  }
}

Tensor gather_blocks(const Array& dense, const StructurePtr& structure, double atol) {
  if (!(atol >= 0)) fail("atol must be 0 or more, got ", atol);
  if (dense.ndim() != structure->order()) {
    fail("the data has ", dense.ndim(), " axes, shape ", tuple(dense.shape()), ", but there are ",
         structure->order(), " legs");
  }
  for (int leg = 0; leg < dense.ndim(); ++leg) {
    if (dense.shape()[leg] == structure->legs()[leg].size()) continue;
    fail("axis ", leg, " of the data has length ", dense.shape()[leg], ", but leg ", leg,
         " has size ", structure->legs()[leg].size());
  }
  return with_type(dense.dtype(), [&]<class T>(T) {
    require_zeros_where_forbidden<T>(*structure, dense, atol);
    Tensor tensor = new_tensor(structure, dense.dtype());
    const T* from = static_cast<const T*>(dense.data());
    T* to = static_cast<T*>(storage_of(tensor).write().data);
    DenseWalk walker(*structure, dense);
    structure->for_each_block([&](BlockKey key) {
      walker.walk(key, true, [&](int64_t stored, int64_t at) { to[stored] = from[at]; });
    });
    return tensor;
  });
}

}  // namespace

Tensor from_dense(const Array& dense, const std::vector<Leg>& legs, const Charge& total,
                  double atol) {
  return within([] { return "from_dense"; },
                [&] { return gather_blocks(dense, Structure::make(legs, total), atol); });
}

Array Tensor::to_dense() const {
  Array dense = Array::zeros(dense_shape(), dtype());
  const auto memory = storage_->expose(false);
  with_type(dtype(), [&]<class T>(T) {
    const T* from = static_cast<const T*>(memory.first);
    T* to = static_cast<T*>(dense.data());
    DenseWalk walker(*structure_, dense);
    structure_->for_each_block([&](BlockKey key) {
      walker.walk(key, true, [&](int64_t stored, int64_t at) { to[at] = from[stored]; });
    });
  });
  return dense;
}

}  // namespace symtensor
