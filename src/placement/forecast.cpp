#include "placement/forecast.hpp"

#include <algorithm>

#include "placement/sector_layout.hpp"
#include "placement/shares.hpp"
#include "placement/tuning.hpp"
#include "placement/waves.hpp"

namespace symtensor::detail {
namespace {

using Ranks = std::vector<Explanation::Rank>;

// Raises `messages` to the bytes that each rank needs for those of this exchange.
void add_exchange(MoveList moves, DType dtype, Ranks& ranks, std::vector<int64_t>& messages) {
  const auto [sent, received] = traffic_of(moves, count(ranks), [](const Move&) {});
  const int64_t size = itemsize(dtype);
  const int64_t rounds = tuning().rounds(sent, received, size);
  for (int rank = 0; rank < count(ranks) && rounds > 0; ++rank) {
    ranks[rank].bytes_sent += sent[rank] * size;
    messages[rank] = std::max(messages[rank], (sent[rank] + received[rank]) * size / rounds);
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

// Both add a step's flops and traffic, and return the bytes that each rank needs beside the
// operands. `result` has those of its share of the result.
std::vector<int64_t> add_step(const std::vector<Redistribution>& waves,
                              FunctionRef<int64_t(int)> result, Ranks& ranks) {
  std::vector<int64_t> bytes(ranks.size());
  std::vector<std::array<int64_t, 3>> aligned(ranks.size());
  for (const Redistribution& wave : waves) {
    for (const TermId term : wave.terms()) {
      add_exchange([&](MoveVisitor visit) { wave.for_each_move(term, visit); },
                   wave.message_type(term), ranks, bytes);
    }
    const auto* layout = static_cast<const SectorLayout*>(wave.layout());
    if (layout == nullptr) continue;
    add_products(*layout, wave.dtype(), ranks);
    for (int rank = 0; rank < count(ranks); ++rank) {
      for (const TermId t : all_terms) {
        aligned[rank][t] =
            std::max(aligned[rank][t], layout->elements(t, rank) * itemsize(wave.dtype()));
      }
    }
  }
  for (int rank = 0; rank < count(ranks); ++rank) {
    const auto [a, b, c] = aligned[rank];
    // After the last wave, the aligned operands are gone by the time that the result is written.
    bytes[rank] += c + (waves.size() > 1 ? a + b + result(rank) : std::max(a + b, result(rank)));
  }
  return bytes;
}

std::vector<int64_t> add_step(const StationaryLayout& layout, FunctionRef<int64_t(int)> result,
                              Ranks& ranks) {
  std::vector<int64_t> bytes(ranks.size());
  for (int wave = 0; wave < layout.waves(); ++wave) {
    for (const TermId term : all_terms) {
      add_exchange([&](MoveVisitor visit) { layout.for_each_move(wave, term, visit); },
                   layout.dtypes()[term], ranks, bytes);
    }
    for (int rank = 0; rank < count(ranks); ++rank) {
      for (const Strip& strip : layout.strips(wave, rank)) {
        ranks[rank].flops +=
            flops_per_multiply_add(layout.dtypes()[term_c]) * multiply_adds(strip.ranges);
      }
    }
  }
  for (int rank = 0; rank < count(ranks); ++rank) {
    bytes[rank] += result(rank);
    for (const TermId term : all_terms) bytes[rank] += layout.buffer_bytes(rank, term);
  }
  return bytes;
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
    const auto of_result = [&](int rank) { return bytes_of_value(value, rank); };
    const std::vector<int64_t> needed =
        std::visit([&](const auto& waves) { return add_step(waves, of_result, result); },
                   plan_waves(step, dtypes, dtype, ranks, false));
    for (int rank = 0; rank < ranks; ++rank) {
      int64_t bytes = needed[rank];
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
