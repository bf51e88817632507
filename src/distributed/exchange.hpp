// One rank's part in a list of moves: alignment and redistribution in one collective.
#pragma once

#include <vector>

#include "distributed/collective.hpp"
#include "placement/move.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// It runs in rounds of `MPI_Alltoallv`, which bounds the buffers and keeps counts within 32 bits.
/// What stays on the rank is copied directly.
class Exchange {
 public:
  /// `dtype` is that of the messages. With `sums`, several moves may reach one element.
  Exchange(MoveList moves, DType dtype, bool sums, int ranks, int rank);

  int64_t buffer_bytes() const;
  /// target = alpha source, or target += alpha source. If it sums, it must add. A
  /// failure is kept for the call's next agreement.
  void run(Collective& call, void* buffer, const Source& source, Target target, Scalar alpha = 1.0,
           Write write = Write::overwrite) const;

  int64_t bytes() const;

 private:
  /// Boxes that add to the same elements need a Traversal each.
  using Copies = std::vector<Traversal>;

  /// The messages to all ranks, or from them, in elements.
  struct Messages {
    std::vector<int64_t> totals;
    /// Each round carries a quota of each total, and has room for it in the buffer.
    std::vector<int64_t> quotas;
    std::vector<int64_t> starts;
    std::vector<Copies> copies_of_round;

    void divide(int64_t rounds);
    int64_t buffer_elements() const { return starts.back() + quotas.back(); }
  };

  void add(Copies& copies, const Box& box, int to, int from, bool sending, bool negated) const;
  void add_message(const Move& move, bool sending, int64_t& position);

  DType dtype_;
  bool sums_;
  Copies own_;
  Messages out_, in_;
};

}  // namespace symtensor::detail
