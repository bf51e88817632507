// An executor runs one step of an expression. Each folder here holds one, and knows no other.
#pragma once

#include <memory>

#include "plan/alignment.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// c = alpha a b, or c += alpha a b. A step with one operand has no b.
struct Job {
  Source a;
  Source b;
  Target c;
  Scalar alpha = 1.0;
  Write write = Write::overwrite;
};

/// Immutable, so that several threads can run one at once.
class Executor {
 public:
  Executor() = default;
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;
  virtual ~Executor() = default;

  /// Touches only the elements of c that some product reaches.
  virtual void run(const Job& job) const = 0;
  /// Whether `run` adds to c even when told to overwrite, so that c must be zeroed first.
  virtual bool only_adds() const { return false; }
  /// Held by the executor, and used while it runs.
  virtual int64_t bytes() const = 0;
  virtual int64_t workspace_bytes() const { return 0; }
};

using ExecutorPtr = std::unique_ptr<const Executor>;
using AlignmentPtr = std::shared_ptr<const Alignment>;

}  // namespace symtensor::detail
