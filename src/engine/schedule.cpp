#include "engine/schedule.hpp"

#include <algorithm>
#include <optional>
#include <queue>
#include <utility>

namespace symtensor::detail {
namespace {

// Waking a thread, and moving its share into its cache, takes some microseconds.
constexpr double least_cycles_per_thread = 100e3;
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

double estimate_cycles(const Kernel& kernel, const Product& product) {
  const auto m = static_cast<double>(product[rows].size());
  const auto n = static_cast<double>(product[columns].size());
  const auto k = static_cast<double>(product[inner].size());
  const auto vectors = static_cast<double>(ceil_div(product[columns].size(), kernel.lanes));
  // Two multiply-adds per cycle; a complex row takes two of them per vector.
  const double arithmetic = m * vectors * k * 3 / kernel.tile_rows;
  const double overhead = 300;
  return static_cast<double>(product[batch].size()) *
         (arithmetic + m * k + k * n + m * n + overhead);
}

int threads_for(double cycles, int available) {
  return static_cast<int>(std::clamp<double>(cycles / least_cycles_per_thread, 1, available));
}

std::vector<Task> schedule(const Kernel& kernel, const std::vector<Product>& products,
                           int threads) {
  std::vector<Task> tasks;
  tasks.reserve(products.size());
  double remaining = 0;
  for (const Product& product : products) {
    tasks.push_back({product});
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
