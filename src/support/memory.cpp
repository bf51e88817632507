#include "support/memory.hpp"

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>

#include "support/message.hpp"

namespace symtensor::detail {
namespace {

constexpr int64_t huge_page = int64_t{2} << 20;

}  // namespace

std::shared_ptr<void> allocate(int64_t bytes, Contents contents) {
  // The first touch of small pages can cost more than a product, and they crowd the TLB.
  // From two of them on, rounding up to whole huge pages wastes less than half.
  const bool huge = bytes >= 2 * huge_page;
  const int64_t alignment = huge ? huge_page : cache_line;
  // Aligning by hand keeps malloc's fast reuse of freed blocks, which aligned_alloc forgoes.
  auto space = static_cast<std::size_t>(round_up(bytes, alignment) + alignment);
  void* start = contents == Contents::zeros ? std::calloc(space, 1) : std::malloc(space);
  if (start == nullptr)
    throw OutOfMemory(text("out of memory: could not get ", bytes, " more bytes"));
  void* const whole = start;
  std::align(alignment, bytes, start, space);
#ifdef MADV_HUGEPAGE
  if (huge) madvise(start, round_up(bytes, huge_page), MADV_HUGEPAGE);
#endif
  return {start, [whole](void*) { std::free(whole); }};
}

void* Scratch::reserve(int64_t bytes) {
  if (bytes > bytes_) {
    memory_ = allocate(bytes);
    bytes_ = bytes;
  }
  return memory_.get();
}

}  // namespace symtensor::detail
