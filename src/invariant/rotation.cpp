#include "invariant/rotation.hpp"

#include "kernels/isa.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"

namespace symtensor::detail {

void BoxCopy::add_loop(int64_t extent, int64_t to_stride, int64_t from_stride) {
  if (extent != 1) loops_[count_++] = {extent, to_stride, from_stride};
}

template <class T, class Put>
void BoxCopy::walk(int depth, T* to, const T* from, const Put& put) const {
  const BoxLoop outer = loops_[depth];
  const BoxLoop inner = loops_[0];
  for (int64_t i = 0; i < outer.extent; ++i, to += outer.to, from += outer.from) {
    if (depth > 1) {
      walk(depth - 1, to, from, put);
      continue;
    }
    for (int64_t j = 0; j < inner.extent; ++j) put(to[j * inner.to], from[j * inner.from]);
  }
}

void BoxCopy::run(DType dtype, void* to, const BlockView& from, double factor, bool add) {
  std::sort(loops_.begin(), loops_.begin() + count_,
            [](const BoxLoop& a, const BoxLoop& b) { return a.to < b.to; });
  int kept = 0;
  for (const BoxLoop loop : std::span(loops_).first(count_)) {
    BoxLoop* last = kept > 0 ? &loops_[kept - 1] : nullptr;
    if (last != nullptr && loop.to == last->to * last->extent &&
        loop.from == last->from * last->extent) {
      last->extent *= loop.extent;
    } else {
      loops_[kept++] = loop;
    }
  }
  for (count_ = kept; count_ < 2;) loops_[count_++] = {1, 0, 0};
  with_type(dtype, [&]<class T>(T) {
    const auto real = static_cast<RealOf<T>>(factor);
    const auto imaginary = from.is_conjugated ? -real : real;
    const auto scaled = [&](T x) {
      if constexpr (complex_type<T>) {
        return T(real * x.real(), imaginary * x.imag());
      } else {
        return real * x;
      }
    };
    const auto each = [&](const auto& put) {
      walk(count_ - 1, static_cast<T*>(to), static_cast<const T*>(from.data), put);
    };
    add ? each([=](T& y, T x) { y += scaled(x); }) : each([=](T& y, T x) { y = scaled(x); });
  });
}

// The inverse of an operation applies the adjoint matrices, one leg at a time, and then conjugates.
BlockView Rotator::pull_back(const InvariantForm& form, DType dtype, BlockKey key, int g,
                             bool is_antiunitary, const BlockView& image) {
  if (g < 0) return image;
  const Structure& structure = *form.structure;
  BlockView result;
  const int64_t size = c_strides(structure, key, result.strides);
  int turn = 0;
  const auto next_buffer = [&] { return buffers_[turn ^= 1].reserve(size * itemsize(dtype)); };
  result.data = image.data;
  if (image.is_conjugated || !std::ranges::equal(std::span(result.strides).first(key.size()),
                                                 std::span(image.strides).first(key.size()))) {
    void* contiguous = next_buffer();
    copy_block(structure, key, dtype, contiguous, result.strides, image);
    result.data = contiguous;
  }
  const Kernel& kernel = active_isa().kernels->kernel[static_cast<int>(dtype)];
  for (int leg = 0; leg < count(form.representations); ++leg) {
    const std::optional<Representation>& representation = form.representations[leg];
    if (!representation) continue;
    const RepresentationData& data = data_of(*representation);
    if (data.is_identity[g * data.sectors() + key[leg]]) continue;
    const void* matrix = static_cast<const std::byte*>(data.values_as(dtype)) +
                         data.start(g, key[leg]) * itemsize(dtype);
    const bool conjugates = !Access::is_conjugated(*representation);
    const int64_t n = data.size(key[leg]);
    const int64_t after = result.strides[leg];
    const int64_t before = size / n / after;
    void* to = next_buffer();
    const GemmBatch batch = after == 1 ? GemmBatch{{result.data, 0, 0, 1, n},
                                                   {matrix, 0, 0, n, 1},
                                                   {to, 0, n},
                                                   1,
                                                   before,
                                                   n,
                                                   1,
                                                   n,
                                                   {1, 0, false, conjugates},
                                                   false}
                                       : GemmBatch{{matrix, 0, 0, n, 1},
                                                   {result.data, n * after, 0, after, 1},
                                                   {to, n * after, after},
                                                   before,
                                                   n,
                                                   after,
                                                   1,
                                                   n,
                                                   {1, 0, conjugates, false},
                                                   false};
    Transfers none = {};
    kernel.small_gemm(batch, none);
    result.data = to;
  }
  result.is_conjugated = is_antiunitary;
  return result;
}

BlockReader::BlockReader(InvariantForm form, const Tensor& elements, DType dtype)
    : form_(std::move(form)), dtype_(dtype) {
  const Tensor converted = with_dtype(elements, dtype);
  if (!form_.orbits) form_.structure = structure_of(converted);
  std::tie(data_, owner_) = storage_of(converted).expose(false);
}

BlockView BlockReader::block(BlockKey key, Rotator& rotator) const {
  BlockView view;
  if (!form_.orbits) {
    view.data = advance(data_, dtype_, form_.structure->locate(key, view.strides));
    return view;
  }
  const auto [block, g] = form_.orbits->find(key);
  view.data = advance(data_, dtype_, form_.orbits->offset(block));
  c_strides(*form_.structure, key, view.strides);
  return rotator.pull_back(form_, dtype_, key, g, form_.orbits->moves().is_antiunitary(g), view);
}

KeyList::KeyList(const InvariantForm& form) : order_(form.structure->order()) {
  form.for_each_block([&](BlockKey key) { push_back(key); });
}

void KeyList::push_back(BlockKey key) {
  sectors_.insert(sectors_.end(), key.begin(), key.end());
  ++size_;
}

void for_blocks(int blocks, int64_t elements, FunctionRef<void(int, Rotator&)> work) {
  constexpr int64_t elements_per_task = 1 << 13;
  const int64_t tasks = std::min<int64_t>(blocks, elements / elements_per_task + 1);
  parallel_for(tasks, available_threads(), [&](int64_t task) {
    poll_interruption();
    const ThreadWorkspace<Rotator> rotator;
    for (int64_t n = blocks * task / tasks; n < blocks * (task + 1) / tasks; ++n) {
      work(static_cast<int>(n), *rotator);
    }
  });
}

Tensor zero_elements(const InvariantForm& form, DType dtype) {
  if (form.orbits) return zeros({Leg::plain(form.elements())}, {}, dtype);
  return new_tensor(form.structure, dtype, Contents::zeros);
}

Tensor filled(const InvariantForm& form, DType dtype, BlockFiller fill) {
  Tensor result = zero_elements(form, dtype);
  void* data = storage_of(result).write().data;
  const KeyList keys(form);
  for_blocks(keys.size(), form.elements(), [&](int number, Rotator& rotator) {
    PerLeg<int64_t> strides;  // Written before it is read.
    void* block = advance(data, dtype, form.locate(keys[number], strides));
    fill(keys[number], block, strides, rotator);
  });
  return result;
}

void copy_block(const Structure& structure, BlockKey key, DType dtype, void* to,
                std::span<const int64_t> strides, const BlockView& from, bool add) {
  BoxCopy copy;
  for (int leg = 0; leg < count(key); ++leg) {
    copy.add_loop(structure.extent(leg, key[leg]), strides[leg], from.strides[leg]);
  }
  copy.run(dtype, to, from, 1, add);
}

}  // namespace symtensor::detail
