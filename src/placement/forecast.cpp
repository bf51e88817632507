#include "placement/forecast.hpp"

#include <algorithm>

#include "placement/redistribution.hpp"
#include "placement/sector_layout.hpp"
#include "placement/shares.hpp"
#include "placement/tuning.hpp"

namespace symtensor::detail {
namespace {

using Ranks = std::vector<Explanation::Rank>;

// Returns the bytes of each rank's buffers.
std::vector<int64_t> add_exchanges(const Redistribution& redistribution, Ranks& ranks) {
  std::vector<int64_t> buffers(ranks.size());
  for (const TermId term : redistribution.terms()) {
    const auto [sent, received] = redistribution.traffic(term, [](const Move&) {});
    const int64_t size = itemsize(redistribution.message_type(term));
    const int64_t rounds = tuning().rounds(sent, received, size);
    for (int rank = 0; rank < count(ranks) && rounds > 0; ++rank) {
      ranks[rank].bytes_sent += sent[rank] * size;
      buffers[rank] = std::max(buffers[rank], (sent[rank] + received[rank]) * size / rounds);
    }
  }
  return buffers;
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
    const Redistribution redistribution(step, dtypes, dtype, ranks, false);
    const auto* layout = static_cast<const SectorLayout*>(redistribution.layout());
    const std::vector<int64_t> buffers = add_exchanges(redistribution, result);
    if (layout != nullptr) add_products(*layout, dtype, result);
    for (int rank = 0; rank < ranks; ++rank) {
      const auto aligned = [&](TermId term) {
        return layout == nullptr ? 0 : layout->elements(term, rank) * itemsize(dtype);
      };
      // The aligned operands are gone by the time that the result is made.
      int64_t bytes = buffers[rank] + aligned(term_c) +
                      std::max(aligned(term_a) + aligned(term_b), bytes_of_value(value, rank));
      for (const int held : alive) bytes += bytes_of_value(held, rank);
      result[rank].peak_bytes = std::max(result[rank].peak_bytes, bytes);
      if (layout != nullptr) continue;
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
