// Keeping the ranks in step, so that none waits for one that has failed.
//
// Whatever may throw on some ranks only runs in `attempt`, and `agree` follows before the next
// message that depends on it. Every collective function starts with an agreement, so ranks that
// call different ones find out there.
#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <optional>
#include <string>

#include "distributed/communicator.hpp"
#include "support/function_ref.hpp"
#include "symtensor/dtype.hpp"

namespace symtensor::detail {

/// One call of a collective function.
class Collective {
 public:
  /// In what the ranks must not differ.
  enum Aspect : std::uint8_t { function, structures, tensors, elements, files, arguments };

  struct Failure {
    enum Kind : std::uint8_t { bad_input, memory, other };
    int rank;
    Kind kind;
    std::string message;
  };

  /// `name` is the function as messages show it, as in `einsum("ij->ji")`.
  Collective(std::shared_ptr<Communicator> communicator, std::string name);

  const std::shared_ptr<Communicator>& communicator() const { return communicator_; }
  MPI_Comm comm() const { return communicator_->own(); }
  int rank() const { return communicator_->rank(); }
  int size() const { return communicator_->size(); }

  /// Has the next agreement compare a value.
  void note(Aspect aspect, std::uint64_t value);
  void note(Scalar argument);

  /// Keeps an exception for the next agreement, and does nothing once it has one.
  void attempt(FunctionRef<void()> work);
  /// Throws on all ranks if any has failed, or if they differ.
  void agree();
  /// The same, but returns the failure of the lowest rank.
  std::optional<Failure> first_failure();

  void run(FunctionRef<void()> work) {
    attempt(work);
    agree();
  }

 private:
  Failure broadcast_failure(int from) const;

  std::shared_ptr<Communicator> communicator_;
  std::string name_;
  std::array<std::uint64_t, arguments + 1> hashes_ = {};
  std::exception_ptr exception_;
};

}  // namespace symtensor::detail
