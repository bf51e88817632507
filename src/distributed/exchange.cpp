#include "distributed/exchange.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "placement/tuning.hpp"

namespace symtensor::detail {
namespace {

// The third coordinate of a move's box: the position in all that one rank sends to another.
constexpr int in_message = 2;

}  // namespace

void Exchange::Messages::divide(int64_t rounds) {
  for (const int64_t total : totals)
    quotas.push_back(ceil_div(total, std::max<int64_t>(rounds, 1)));
  starts.resize(quotas.size());
  std::exclusive_scan(quotas.begin(), quotas.end(), starts.begin(), int64_t{0});
  copies_of_round.resize(rounds);
}

Exchange::Exchange(MoveList moves, DType dtype, bool sums, int ranks, int rank)
    : dtype_(dtype), sums_(sums) {
  out_.totals.resize(ranks);
  in_.totals.resize(ranks);
  const auto [sent, received] = traffic_of(moves, ranks, [&](const Move& move) {
    if (move.from == rank) out_.totals[move.to] += move.elements();
    if (move.to == rank) in_.totals[move.from] += move.elements();
  });
  const int64_t rounds = tuning().rounds(sent, received, itemsize(dtype_));
  out_.divide(rounds);
  in_.divide(rounds);

  std::vector<int64_t> written(ranks);
  std::vector<int64_t> read(ranks);
  moves([&](const Move& move) {
    if (move.from == rank && move.to == rank) {
      add(own_, move.box, Move::target, Move::source, true, move.negated);
    } else if (move.from == rank) {
      add_message(move, true, written[move.to]);
    } else if (move.to == rank) {
      add_message(move, false, read[move.from]);
    }
  });
}

// The sender does the sums and the signs.
void Exchange::add(Copies& copies, const Box& box, int to, int from, bool sending,
                   bool negated) const {
  thread_local std::vector<Loop> loops;
  loops.clear();
  for (const auto& [extent, stride] : box.axes) {
    if (sending || stride[to] != 0) loops.push_back({extent, {stride[to], stride[from]}});
  }
  if (sums_ || copies.empty()) copies.push_back(sums_ ? Traversal::summing(-1) : Traversal());
  copies.back().add({box.start[to], box.start[from]}, loops, sending && negated);
}

// A message keeps the sender's order. The receiver transposes, from a buffer that is in its cache.
void Exchange::add_message(const Move& move, bool sending, int64_t& position) {
  std::vector<Box::Axis> axes(move.box.axes.begin(), move.box.axes.end());
  std::ranges::stable_sort(axes, {}, [](const Box::Axis& one) { return one.stride[Move::source]; });
  int64_t step = 1;
  for (Box::Axis& axis : axes) {
    if (axis.stride[Move::target] == 0) continue;
    axis.stride[in_message] = step;
    step *= axis.extent;
  }
  Box box = {move.box.start, axes};
  box.start[in_message] = position;
  position += step;

  Messages& messages = sending ? out_ : in_;
  const int peer = sending ? move.to : move.from;
  const int64_t quota = messages.quotas[peer];
  cut(box, in_message, quota, [&](Box part) {
    Copies& copies = messages.copies_of_round[part.start[in_message] / quota];
    part.start[in_message] = messages.starts[peer] + part.start[in_message] % quota;
    add(copies, part, sending ? in_message : Move::target, sending ? Move::source : in_message,
        sending, move.negated);
  });
}

int64_t Exchange::buffer_bytes() const {
  // With room for the counts of `run`, which must not fail for want of memory.
  return (out_.buffer_elements() + in_.buffer_elements()) * itemsize(dtype_) +
         4 * int64_t{sizeof(int)} * count(out_.totals);
}

void Exchange::run(Collective& call, void* buffer, const Source& source, Target target,
                   Scalar alpha, Write write) const {
  const auto copy = [&](const Copies& copies, Target to, const Source& from, Scalar factor,
                        Write how) {
    call.attempt([&] {
      for (const Traversal& traversal : copies) assign(traversal, to, from, factor, how);
    });
  };
  copy(own_, target, source, alpha, write);

  const int64_t size = itemsize(dtype_);
  const int ranks = call.size();
  void* outbox = buffer;
  void* inbox = advance(outbox, dtype_, out_.buffer_elements());
  int* out_counts = static_cast<int*>(advance(inbox, dtype_, in_.buffer_elements()));
  int* in_counts = out_counts + 2 * ranks;
  for (int round = 0; round < count(out_.copies_of_round); ++round) {
    const auto count_bytes = [&](const Messages& messages, int* counts) {
      for (int peer = 0; peer < ranks; ++peer) {
        const int64_t left = messages.totals[peer] - round * messages.quotas[peer];
        counts[peer] = static_cast<int>(std::clamp<int64_t>(left, 0, messages.quotas[peer]) * size);
        counts[ranks + peer] = static_cast<int>(messages.starts[peer] * size);
      }
    };
    count_bytes(out_, out_counts);
    count_bytes(in_, in_counts);
    if (sums_) std::memset(outbox, 0, out_.buffer_elements() * size);
    copy(out_.copies_of_round[round], {outbox, dtype_}, source, 1.0,
         sums_ ? Write::add : Write::overwrite);
    MPI_Alltoallv(outbox, out_counts, out_counts + ranks, MPI_BYTE, inbox, in_counts,
                  in_counts + ranks, MPI_BYTE, call.comm());
    copy(in_.copies_of_round[round], target, {inbox, dtype_}, alpha, write);
  }
}

int64_t Exchange::bytes() const {
  int64_t bytes = 6 * bytes_of(out_.totals);
  const auto add_up = [&](const Copies& copies) {
    bytes += bytes_of(copies);
    for (const Traversal& traversal : copies) bytes += traversal.bytes();
  };
  add_up(own_);
  std::ranges::for_each(out_.copies_of_round, add_up);
  std::ranges::for_each(in_.copies_of_round, add_up);
  return bytes;
}

}  // namespace symtensor::detail
