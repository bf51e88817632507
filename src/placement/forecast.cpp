#include "placement/forecast.hpp"

#include <algorithm>

#include "placement/sector_layout.hpp"
#include "placement/shares.hpp"
#include "placement/tuning.hpp"
#include "placement/waves.hpp"

namespace symtensor::detail {
namespace {

using Ranks = std::vector<Explanation::Rank>;

// Raises `buffers` to the bytes that each rank needs for its messages.
void add_exchanges(const Redistribution& redistribution, Ranks& ranks,
                   std::vector<int64_t>& buffers) {
  for (const TermId term : redistribution.terms()) {
    const auto moves = [&](MoveVisitor visit) { redistribution.for_each_move(term, visit); };
    const auto [sent, received] = traffic_of(moves, count(ranks), [](const Move&) {});
    const int64_t size = itemsize(redistribution.message_type(term));
    const int64_t rounds = tuning().rounds(sent, received, size);
    for (int rank = 0; rank < count(ranks) && rounds > 0; ++rank) {
      ranks[rank].bytes_sent += sent[rank] * size;
      buffers[rank] = std::max(buffers[rank], (sent[rank] + received[rank]) * size / rounds);
    }
  }
}

void add_products(const SectorLayout& layout, DType dtype, Ranks& ranks) {
  for (const Assignment& assignment : layout.assignments()) {
    double flops = flops_per_multiply_add(dtype) * static_cast<double>(assignment.matrices);
    for (const Role role : {rows, inner, columns}) {
      flops *= static_cast<double>(assignment.grid.length[role]);
    }
    const double bytes = assignment.grid.traffic() * static_cast<double>(itemsize(dtype));
    for (Explanation::Rank& rank :
         std::span(ranks).subspan(assignment.first_rank, assignment.grid.ranks())) {
      rank.flops += flops / assignment.grid.ranks();
      rank.bytes_sent += static_cast<int64_t>(bytes / assignment.grid.ranks());
    }
  }
}

}  // namespace

Ranks forecast(const Expression& expression, std::span<const StructurePtr> operands,
               const std::vector<DType>& dtypes, int ranks) {
  std::vector<Shares> shares;
  for (const StructurePtr& operand : operands) shares.emplace_back(*operand, ranks);
  for (const Step& step : expression.steps) shares.emplace_back(*step.result.structure, ranks);
  const auto bytes_of_value = [&](int value, int rank) {
    return shares[value].of(rank).size() * itemsize(dtypes[value]);
  };

  Ranks result(ranks);
  std::vector<int> alive = numbers(count(operands));
  int value = count(operands);
  for (const Step& step : expression.steps) {
    const DType dtype = dtypes[value];
    const std::vector<Redistribution> waves = plan_waves(step, dtypes, dtype, ranks, false);
    std::vector<int64_t> buffers(ranks);
    std::vector<std::array<int64_t, 3>> aligned(ranks);
    for (const Redistribution& wave : waves) {
      add_exchanges(wave, result, buffers);
      const auto* layout = static_cast<const SectorLayout*>(wave.layout());
      if (layout == nullptr) continue;
      add_products(*layout, dtype, result);
      for (int rank = 0; rank < ranks; ++rank) {
        for (const TermId t : wave.terms()) {
          aligned[rank][t] =
              std::max(aligned[rank][t], layout->elements(t, rank) * itemsize(dtype));
        }
      }
    }
    for (int rank = 0; rank < ranks; ++rank) {
      const int64_t of_operands = aligned[rank][term_a] + aligned[rank][term_b];
      const int64_t of_result = bytes_of_value(value, rank);
      // After the last wave, the aligned operands are gone by the time that the result is written.
      int64_t bytes =
          buffers[rank] + aligned[rank][term_c] +
          (waves.size() > 1 ? of_operands + of_result : std::max(of_operands, of_result));
      for (const int held : alive) bytes += bytes_of_value(held, rank);
      result[rank].peak_bytes = std::max(result[rank].peak_bytes, bytes);
      if (step.inputs.size() > 1) continue;
      result[rank].flops +=
          static_cast<double>((is_complex(dtype) ? 2 : 1) * shares[step.values[0]].of(rank).size());
    }
    std::erase_if(alive,
                  [&](int held) { return held >= count(operands) && contains(step.values, held); });
    alive.push_back(value++);
  }
  return result;
}

}  // namespace symtensor::detail
