#include "executors/packing/schedule.hpp"

#include <algorithm>
#include <optional>
#include <queue>
#include <utility>

#include "executors/cost.hpp"

namespace symtensor::detail {
namespace {

// A task shorter than this does not repay its own packing and the handing out.
constexpr double least_cycles_per_task = 30e3;
// Below this, halving a side would have both halves pack the other operand for little work.
constexpr int64_t least_side = 96;
constexpr int64_t least_depth = 1024;

std::pair<Task, Task> halves(const Task& task, Role role, int64_t unit) {
  std::pair parts(task, task);
  const Range& range = task.part[role];
  parts.first.part[role].end = parts.second.part[role].begin =
      range.begin + round_up(range.size() / 2, unit);
  parts.second.partial |= role == inner;
  return parts;
}

std::optional<std::pair<Task, Task>> split(const Kernel& kernel, const Task& task) {
  const int64_t m = task.part[rows].size();
  const int64_t n = task.part[columns].size();
  if (task.part[batch].size() > 1) return halves(task, batch, 1);
  if (std::max(m, n) < 2 * least_side && task.part[inner].size() >= 2 * least_depth) {
    return halves(task, inner, 8);
  }
  if (n >= m && n >= std::max<int64_t>(least_side, 2 * kernel.tile_columns)) {
    return halves(task, columns, kernel.tile_columns);
  }
  if (m >= least_side) return halves(task, rows, kernel.tile_rows);
  return std::nullopt;
}

}  // namespace

std::vector<Task> schedule(const Kernel& kernel, const std::vector<Product>& products,
                           int threads) {
  std::vector<Task> tasks;
  tasks.reserve(products.size());
  double remaining = 0;
  for (const Product& product : products) {
    tasks.push_back({count(tasks), product});
    remaining += estimate_cycles(kernel, product);
  }
  if (threads == 1) return tasks;

  const auto cycles = [&](const Task& task) { return estimate_cycles(kernel, task.part); };
  const auto cheaper = [&](const Task& a, const Task& b) { return cycles(a) < cycles(b); };
  std::priority_queue waiting(cheaper, std::exchange(tasks, {}));
  const double grain = std::max(2 * least_cycles_per_task, remaining / (48.0 * threads));
  while (!waiting.empty()) {
    const Task task = waiting.top();
    waiting.pop();
    // No task may take so long that the other threads run out of work, even if it runs slowly.
    const bool too_long = cycles(task) > std::max(grain, remaining / (1.5 * threads));
    if (const auto parts = too_long ? split(kernel, task) : std::nullopt) {
      waiting.push(parts->first);
      waiting.push(parts->second);
      remaining += cycles(parts->first) + cycles(parts->second) - cycles(task);
    } else {
      tasks.push_back(task);
      remaining -= cycles(task);
    }
  }
  return tasks;
}

}  // namespace symtensor::detail
