#include "plan/order.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <map>
#include <optional>
#include <tuple>

#include "plan/alignment.hpp"
#include "plan/inference.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

// The search over all subsets tries 3^n / 2 pairs, each at some microseconds.
constexpr int most_for_optimal = 6;

struct Merge {
  Term term;
  double cost;
};

// Nothing if the product would be past the library's limits.
std::optional<Merge> try_merge(const Term& a, const Term& b, std::span<const Term* const> others,
                               const std::vector<int>& output) {
  poll_interruption();
  try {
    Term term = intermediate(a, b, others, output);
    // Writing the result counts too: it tells apart orders whose products cost next to nothing.
    const double cost =
        contraction_cost(a, b, term.indices) + static_cast<double>(term.structure->elements());
    return Merge{std::move(term), cost};
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
}

[[noreturn]] void no_order() {
  fail("every order of contraction passes the limits on a tensor's size");
}

// Replaces two entries of `live` by `product` at its end, and returns their positions.
template <class Id>
std::vector<int> take_pair(std::vector<Id>& live, Id a, Id b, Id product) {
  std::vector<int> positions;
  for (int i = 0; i < count(live); ++i) {
    if (live[i] == a || live[i] == b) positions.push_back(i);
  }
  std::erase_if(live, [&](Id id) { return id == a || id == b; });
  live.push_back(product);
  return positions;
}

Path optimal_order(const std::vector<Term>& terms, const std::vector<int>& output) {
  const unsigned all = (1U << terms.size()) - 1;
  std::vector<std::optional<Merge>> best(all + 1);
  std::vector<unsigned> best_left(all + 1);
  std::vector<unsigned> live;
  for (int i = 0; i < count(terms); ++i) best[live.emplace_back(1U << i)] = {terms[i], 0};

  for (unsigned set = 1; set <= all; ++set) {
    std::vector<const Term*> others;
    for (int i = 0; i < count(terms); ++i) {
      if ((set >> i & 1U) == 0) others.push_back(&terms[i]);
    }
    for (unsigned left = (set - 1) & set; left > 0; left = (left - 1) & set) {
      const unsigned right = set ^ left;
      if (left > right || !best[left] || !best[right]) continue;
      const double before = best[left]->cost + best[right]->cost;
      if (best[set] && before >= best[set]->cost) continue;
      auto merge = try_merge(best[left]->term, best[right]->term, others, output);
      if (!merge || (best[set] && before + merge->cost >= best[set]->cost)) continue;
      best[set] = {std::move(merge->term), before + merge->cost};
      best_left[set] = left;
    }
  }
  if (!best[all]) no_order();

  Path path;
  const auto unfold = [&](const auto& self, unsigned set) -> void {
    if (std::has_single_bit(set)) return;
    self(self, best_left[set]);
    self(self, set ^ best_left[set]);
    path.push_back(take_pair(live, best_left[set], set ^ best_left[set], set));
  };
  unfold(unfold, all);
  return path;
}

// Always takes the connected pair that frees the most memory, and of those the cheapest. Once none
// is connected, it takes the two smallest terms.
Path greedy_order(std::vector<Term> terms, const std::vector<int>& output) {
  std::vector<int> live = numbers(count(terms));
  std::map<std::pair<int, int>, std::optional<Merge>> merges;
  const auto merge_of = [&](int a, int b) -> const std::optional<Merge>& {
    if (const auto known = merges.find({a, b}); known != merges.end()) return known->second;
    std::vector<const Term*> others;
    for (const int id : live) {
      if (id != a && id != b) others.push_back(&terms[id]);
    }
    return merges[{a, b}] = try_merge(terms[a], terms[b], others, output);
  };
  const auto cheapest = [&](const std::vector<int>& among, bool connected_only) {
    std::optional<std::tuple<int64_t, double, int, int>> best;
    for (const int a : among) {
      for (const int b : among) {
        const auto in_b = [&](int index) { return terms[b].has(index); };
        if (a >= b || (connected_only && std::ranges::none_of(terms[a].indices, in_b))) continue;
        const auto& merge = merge_of(a, b);
        if (!merge) continue;
        const int64_t growth = merge->term.structure->elements() - terms[a].structure->elements() -
                               terms[b].structure->elements();
        const std::tuple candidate(growth, merge->cost, a, b);
        if (!best || candidate < *best) best = candidate;
      }
    }
    return best;
  };

  Path path;
  while (live.size() > 1) {
    auto best = cheapest(live, true);
    if (!best) {
      std::vector<int> smallest = live;
      std::ranges::stable_sort(smallest, {},
                               [&](int id) { return terms[id].structure->elements(); });
      best = cheapest({smallest[0], smallest[1]}, false);
    }
    if (!best) no_order();
    const auto [growth, cost, a, b] = *best;
    terms.push_back(merge_of(a, b)->term);
    path.push_back(take_pair(live, a, b, count(terms) - 1));
  }
  return path;
}

}  // namespace

Term intermediate(const Term& a, const Term& b, std::span<const Term* const> others,
                  const std::vector<int>& output) {
  const std::array<Term, 2> pair = {a, b};
  std::vector<int> kept = indices_of(pair);
  std::erase_if(kept, [&](int index) {
    return !contains(output, index) &&
           std::ranges::none_of(others, [&](const Term* other) { return other->has(index); });
  });
  // Batch indices first, so that each matrix of the batch is contiguous.
  std::ranges::stable_sort(kept, {}, [&](int index) { return !a.has(index) || !b.has(index); });
  return {infer_result(pair, kept, Structure::Holes::avoid), kept};
}

Path choose_order(const std::vector<Term>& terms, const std::vector<int>& output) {
  if (terms.size() == 2) return {{0, 1}};
  return count(terms) <= most_for_optimal ? optimal_order(terms, output)
                                          : greedy_order(terms, output);
}

Path checked_order(const Path& path, int operands) {
  Path pairs;
  for (std::vector<int> entry : path) {
    const std::string given = tuple(entry);
    std::ranges::sort(entry);
    if (entry.empty() || entry.front() < 0 || entry.back() >= operands ||
        std::ranges::adjacent_find(entry) != entry.end()) {
      fail("the path entry ", given, " must name different operands among the ", operands,
           " that are left");
    }
    pairs.emplace_back(entry.begin(), entry.begin() + std::min(2, count(entry)));
    operands -= count(pairs.back()) - 1;
    // Each further operand has moved up by the number of those taken before it.
    for (int i = 2; i < count(entry); ++i) pairs.push_back({entry[i] - i, --operands});
  }
  if (operands != 1) fail("the path leaves ", operands, " operands uncontracted");
  return pairs;
}

}  // namespace symtensor::detail
