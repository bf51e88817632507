// An expression with an executor for each step: what the cache holds.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "engine/executor.hpp"
#include "plan/expression.hpp"
#include "symtensor/einsum.hpp"

namespace symtensor::detail {

/// A call of `einsum`. It refers to the caller's arguments.
struct Request {
  std::string_view subscripts;
  std::span<const Operand> operands;
  const EinsumOptions& options;
  /// That of `options.out`, unless the result must first go to a tensor of its own.
  const Tensor* out;
  DType dtype;
  int threads;
};

class Program {
 public:
  struct Stage {
    DType dtype;
    /// Null for a step with one operand.
    AlignmentPtr alignment;
    ExecutorPtr executor;
    /// What to zero before the executor overwrites the rest.
    Traversal unwritten;
  };

  Program(const Request& request, const KernelSet& kernels);

  /// For operands and `out` of the same structures and types as those it was built for.
  Tensor run(const Request& request) const;

  const Expression& expression() const { return expression_; }
  const std::vector<Stage>& stages() const { return stages_; }
  int64_t bytes() const;

 private:
  Expression expression_;
  std::vector<Stage> stages_;
};

}  // namespace symtensor::detail
