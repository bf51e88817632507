#include "linalg/truncation.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "support/message.hpp"

namespace symtensor::detail {

void require_valid(const Truncation& truncation) {
  if (truncation.max_rank.value_or(1) < 1) {
    fail("max_rank must be 1 or more, got ", *truncation.max_rank);
  }
  for (const auto& [name, value] :
       {std::pair("cutoff", truncation.cutoff), {"degeneracy", truncation.degeneracy}}) {
    if (std::isnan(value) || value < 0 || value >= 1) {
      fail(name, " is a fraction, at least 0 and below 1; got ", value);
    }
  }
}

Kept truncate(const std::vector<std::vector<double>>& values, const Truncation& truncation) {
  struct Ranked {
    double value;
    int sector;
  };
  std::vector<Ranked> all;
  for (int sector = 0; sector < count(values); ++sector) {
    for (const double value : values[sector]) all.push_back({value, sector});
  }
  std::ranges::stable_sort(all, std::greater(), &Ranked::value);
  const int64_t total = std::ssize(all);

  // The weight from each place on, summed from the small end, in units of the largest value.
  std::vector<double> tail(total + 1);
  for (int64_t i = total - 1; i >= 0 && all[0].value > 0; --i) {
    tail[i] = tail[i + 1] + std::pow(all[i].value / all[0].value, 2);
  }
  int64_t keep = total;
  while (truncation.cutoff > 0 && keep > 1 && tail[keep - 1] <= truncation.cutoff * tail[0]) --keep;

  const auto splits_a_group = [&](int64_t cut) {
    return cut > 0 && cut < total &&
           all[cut - 1].value - all[cut].value < truncation.degeneracy * all[cut - 1].value;
  };
  while (splits_a_group(keep)) ++keep;
  if (truncation.max_rank && keep > *truncation.max_rank) {
    keep = *truncation.max_rank;
    while (splits_a_group(keep)) --keep;
    if (keep == 0) keep = *truncation.max_rank;
  }

  Kept kept = {std::vector<int64_t>(values.size()), tail[0] > 0 ? tail[keep] / tail[0] : 0};
  for (int64_t i = 0; i < keep; ++i) ++kept.counts[all[i].sector];
  return kept;
}

}  // namespace symtensor::detail
