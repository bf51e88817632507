#include "distributed/collective.hpp"

#include <bit>
#include <utility>

#include "placement/tuning.hpp"
#include "support/hash.hpp"
#include "support/memory.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

constexpr std::array differences = {
    "the ranks are not all in this call, or not with the same kinds of argument",
    "the legs, the rule or the type of a tensor differ between the ranks",
    "the ranks pass different tensors, or pass them in different orders",
    "the elements of the tensor differ between the ranks; give distribute a root to take one "
    "rank's",
    "the ranks read different files",
    "an argument, such as a factor, a seed or the engine, differs between the ranks"};

constexpr std::size_t longest_message = 4000;

}  // namespace

Collective::Collective(std::shared_ptr<Communicator> communicator, std::string name)
    : communicator_(std::move(communicator)), name_(std::move(name)) {
  require_mpi();
  for (const char letter : name_) note(function, letter);
  note(arguments, tuning().hash());
}

void Collective::note(Aspect aspect, std::uint64_t value) {
  hashes_[aspect] = mix(hashes_[aspect], value);
}

void Collective::note(Scalar argument) {
  // Adding 0 makes -0 equal to 0.
  note(arguments, std::bit_cast<std::uint64_t>(argument.real() + 0.0));
  note(arguments, std::bit_cast<std::uint64_t>(argument.imag() + 0.0));
}

void Collective::attempt(FunctionRef<void()> work) {
  if (exception_) return;
  try {
    work();
  } catch (...) {
    exception_ = std::current_exception();
  }
}

std::optional<Collective::Failure> Collective::first_failure() {
  // One reduction finds the first rank that failed, and the least and greatest of each hash.
  std::array<int64_t, 1 + 2 * differences.size()> least = {exception_ ? rank() : size()};
  for (int aspect = 0; aspect < count(differences); ++aspect) {
    least[1 + 2 * aspect] = std::bit_cast<int64_t>(hashes_[aspect]);
    least[2 + 2 * aspect] = ~least[1 + 2 * aspect];
  }
  MPI_Allreduce(MPI_IN_PLACE, least.data(), count(least), MPI_INT64_T, MPI_MIN, comm());
  ++communicator_->agreements;
  communicator_->has_failed = true;
  if (least[0] < size()) return broadcast_failure(static_cast<int>(least[0]));
  for (int aspect = 0; aspect < count(differences); ++aspect) {
    if (least[1 + 2 * aspect] != ~least[2 + 2 * aspect]) fail(name_, ": ", differences[aspect]);
  }
  communicator_->has_failed = false;
  return std::nullopt;
}

Collective::Failure Collective::broadcast_failure(int from) const {
  // The kind, then the message, ended by a null.
  std::array<char, longest_message + 2> packet = {};
  const auto pack = [&](Failure::Kind kind, std::string_view message) {
    packet[0] = static_cast<char>(kind);
    message.copy(&packet[1], longest_message);
  };
  try {
    if (from == rank()) std::rethrow_exception(exception_);
  } catch (const std::invalid_argument& error) {
    pack(Failure::bad_input, error.what());
  } catch (const std::bad_alloc& error) {
    pack(Failure::memory, error.what());
  } catch (const std::exception& error) {
    pack(Failure::other, error.what());
  } catch (...) {
    pack(Failure::other, "an exception of unknown type");
  }
  MPI_Bcast(packet.data(), count(packet), MPI_CHAR, from, comm());
  return {from, static_cast<Failure::Kind>(packet[0]), &packet[1]};
}

void Collective::agree() {
  const std::optional<Failure> failure = first_failure();
  if (!failure) return;
  if (exception_) {
    within([&] { return name_; }, [&] { std::rethrow_exception(exception_); });
  }
  const std::string message = text(name_, ": on rank ", failure->rank, ": ", failure->message);
  if (failure->kind == Failure::bad_input) fail(message);
  if (failure->kind == Failure::memory) throw OutOfMemory(message);
  throw std::runtime_error(message);
}

}  // namespace symtensor::detail
