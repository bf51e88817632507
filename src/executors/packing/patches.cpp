#include "executors/packing/patches.hpp"

#include <algorithm>
#include <cstring>
#include <functional>
#include <numeric>

namespace symtensor::detail {
namespace {

// The first lines of a patch are fetched so many patches ahead, which is all of a small one.
constexpr int64_t patches_ahead = 8;

// One side of a patch: its offsets in the tensor, and in the buffer.
struct Offsets {
  const std::int32_t* tensor;
  const std::int32_t* buffer;
  int64_t size;
};

// The address need not be valid.
[[gnu::always_inline]] inline void prefetch(std::intptr_t address) {
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(*-no-int-to-ptr)
}

// Keeps an address whole in a register. The compiler would split it into parts that do not fit.
template <class T>
T* pinned(T* address) {
  asm("" : "+r"(address));
  return address;
}

// Moves `Lines` neighbouring lines along their whole length. Meanwhile it prefetches from `next`
// on, about twice as much as it moves, and returns how far it got.
template <int Lines, class T, class Move>
[[gnu::noinline]] std::intptr_t move_lines(T* tensor, T* buffer, const Offsets& lines,
                                           const Offsets& along, std::intptr_t next, Move move) {
  std::array<T*, Lines> in_tensor, in_buffer;
#pragma GCC unroll 4
  for (int line = 0; line < Lines; ++line) {
    in_tensor[line] = pinned(tensor + lines.tensor[line]);
    in_buffer[line] = pinned(buffer + lines.buffer[line]);
  }
  const std::int32_t* tensor_end = pinned(along.tensor + along.size);
  const std::int32_t* buffer_end = pinned(along.buffer + along.size);
  for (int64_t i = -along.size; i != 0; ++i) {
    const int64_t t = tensor_end[i];
    const int64_t b = buffer_end[i];
    prefetch(next);
    next += std::min<int64_t>(2 * Lines * sizeof(T), cache_line);
#pragma GCC unroll 4
    for (int line = 0; line < Lines; ++line) move(in_tensor[line][t], in_buffer[line][b]);
  }
  return next;
}

// In one instruction, where std::complex would take two.
template <class T>
void copy(T& to, const T& from) {
  std::memcpy(&to, &from, sizeof(T));
}

void space_evenly(std::vector<std::int32_t>& offsets, int64_t size, int64_t step) {
  offsets.resize(size);
  for (int i = 0; i < size; ++i) offsets[i] = static_cast<std::int32_t>(i * step);
}

}  // namespace

template <class T, class Mover>
void PatchMover::move_patches(T* tensor, T* buffer, Mover mover) const {
  const int64_t last = std::ssize(patches_) - 1;
  const auto start = [&](int64_t i) {
    const Patch& patch = patches_[std::min(i, last)];
    return reinterpret_cast<std::intptr_t>(tensor + patch.offset + patch.rows.offsets[0] +
                                           patch.columns.offsets[0]);
  };
  for (int64_t i = 0; i <= last; ++i) {
    const Patch& patch = patches_[i];
    prefetch(start(i + patches_ahead));
    prefetch(start(i + patches_ahead) + cache_line);
    std::intptr_t next = start(i + 1) + 2 * cache_line;

    Offsets lines = {patch.rows.offsets, rows_.data() + patch.rows.first, patch.rows.size};
    Offsets along = {patch.columns.offsets, columns_.data() + patch.columns.first,
                     patch.columns.size};
    if (lines.size > along.size) std::swap(lines, along);
    T* block = tensor + patch.offset;
    const auto move = mover(patch);
    for (; lines.size >= 4; lines = {lines.tensor + 4, lines.buffer + 4, lines.size - 4}) {
      next = move_lines<4>(block, buffer, lines, along, next, move);
    }
    if (lines.size == 1) move_lines<1>(block, buffer, lines, along, next, move);
    if (lines.size == 2) move_lines<2>(block, buffer, lines, along, next, move);
    if (lines.size == 3) move_lines<3>(block, buffer, lines, along, next, move);
  }
}

// A factor costs less than a branch that cannot be predicted.
template <class T, class Move>
void PatchMover::move_elements(const Window& window, T* tensor, T* buffer, Move move) const {
  const auto with = [move](auto with_sign) {
    return [=](T& element, T& buffered) { move(element, buffered, with_sign); };
  };
  if (!window.table.negates()) {
    return move_patches(tensor, buffer, [=](const Patch&) { return with(std::identity()); });
  }
  move_patches(tensor, buffer, [=](const Patch& patch) {
    const auto sign = static_cast<RealOf<T>>(1 - 2 * static_cast<int>(patch.negated));
    return with([sign](const T& x) { return sign * x; });
  });
}

void PatchMover::pack(const Window& window, const Source& tensor, int width, int unit,
                      void* panels) {
  window.table.list(window.product, window.rows, window.columns, patches_);
  const int64_t height = window.rows.size();
  const int64_t depth = window.columns.size();
  space_evenly(columns_, depth, width);
  rows_.resize(round_up(height, width));
  for (int first = 0; first < height; first += width) {
    std::iota(&rows_[first], &rows_[first] + width, static_cast<std::int32_t>(first * depth));
  }
  with_type(tensor.dtype, [&]<class T>(T) {
    T* buffer = static_cast<T*>(panels);
    for (int64_t row = height; row % unit != 0; ++row) {
      for (const std::int32_t column : columns_) buffer[rows_[row] + column] = 0;
    }
    move_elements(
        window, static_cast<T*>(const_cast<void*>(tensor.data)), buffer,
        [](const T& element, T& packed, auto with_sign) { copy(packed, with_sign(element)); });
  });
}

void PatchMover::store(const Window& window, void* matrix, int64_t leading, Target tensor,
                       Write write) {
  window.table.list(window.product, window.rows, window.columns, patches_);
  space_evenly(rows_, window.rows.size(), leading);
  space_evenly(columns_, window.columns.size(), 1);
  with_type(tensor.dtype, [&]<class T>(T) {
    const auto move = [&](auto how) {
      move_elements(window, static_cast<T*>(tensor.data), static_cast<T*>(matrix), how);
    };
    if (write == Write::add)
      return move([](T& element, const T& value, auto with_sign) { element += with_sign(value); });
    move([](T& element, const T& value, auto with_sign) { copy(element, with_sign(value)); });
  });
}

}  // namespace symtensor::detail
