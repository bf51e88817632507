#include "plan/inference.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

// How often each term's rule is taken.
using Weights = std::array<int, 2>;
constexpr Weights sum = {1, 1};
constexpr Weights difference = {1, -1};
constexpr Weights first_alone = {1, 0};
constexpr Weights second_alone = {0, 1};

// The sums to try, the one that users expect first.
std::vector<Weights> candidates(std::span<const Term> terms, const std::vector<int>& output) {
  if (terms.size() == 1 || !terms[1].has_rule()) return {first_alone};
  if (!terms[0].has_rule()) return {second_alone};
  if (terms[0].is_fermionic()) return {sum};
  bool summed = false;
  bool shared = false;
  bool opposite = true;
  bool alike = true;
  std::array<bool, 2> has_own = {};
  for (const int index : indices_of(terms)) {
    const int a = terms[0].sign_of(index);
    const int b = terms[1].sign_of(index);
    if (a == 0 && b == 0) continue;
    summed = summed || !contains(output, index);
    if (a == 0 || b == 0) {
      has_own[a == 0 ? 1 : 0] = true;
      continue;
    }
    shared = true;
    opposite = opposite && a == -b;
    alike = alike && a == b;
  }
  if (summed) return {sum, difference, first_alone, second_alone};
  // Nothing charged is summed, so both rules hold. Scaling a tensor by another keeps its rule.
  if (shared && !has_own[1]) return {first_alone};
  if (shared && !has_own[0]) return {second_alone};
  return {alike && !opposite ? difference : sum};
}

// One sum of the operands' rules, and what is left of it once the summed indices are gone.
class Combination {
 public:
  Combination(std::span<const Term> terms, const std::vector<int>& output, Weights weights) {
    for (int t = 0; t < count(terms); ++t) {
      if (weights[t] == 0 || !terms[t].has_rule()) continue;
      const Rule& rule = terms[t].structure->rule();
      group_ = rule.group();
      broken_.resize(rule.width());
      totals_.emplace_back(&rule.total(), weights[t]);
    }
    for (const int index : indices_of(terms)) {
      Entry entry = {index, leg_of(terms, index)};
      int legs = 0;
      for (int t = 0; t < count(terms); ++t) {
        entry.sign += weights[t] * terms[t].sign_of(index);
        if (weights[t] != 0) legs += static_cast<int>(std::ranges::count(terms[t].indices, index));
      }
      const bool cancels =
          legs > 1 && !group_.is_fermionic() && is_constant(*entry.leg, entry.sign);
      entry.in_rule = contains(output, index) && entry.sign != 0 && !cancels;
      entries_.push_back(entry);
    }
    while (spread_damage()) {
    }
  }

  int broken_factors() const { return static_cast<int>(std::ranges::count(broken_, true)); }
  bool says_anything() const {
    return broken_factors() < count(broken_) && std::ranges::any_of(entries_, &Entry::in_rule);
  }

  // 0 if the index is not in the rule.
  int sign_of(int index) const {
    const Entry& entry = *std::ranges::find(entries_, index, &Entry::index);
    return entry.in_rule ? entry.sign : 0;
  }

  Charge total() const {
    Charge total;
    for (const auto& [part, weight] : totals_) total = group_.add(total, *part, weight);
    Charge remaining;
    for (const Entry& entry : entries_) {
      if (entry.sign == 0 || entry.leg->size() == 0) continue;
      const Charge charge = exact_charge(*entry.leg, first_occupied(*entry.leg));
      if (!entry.in_rule) total = group_.add(total, charge, -entry.sign);
      if (entry.in_rule && broken_factors() > 0) {
        remaining = group_.add(remaining, charge, entry.sign);
      }
    }
    if (broken_factors() == 0) return total;
    // In a broken factor, the legs that remain all have constant charges.
    std::vector<int64_t> parts = total.integers();
    for (int f = 0; f < count(parts); ++f) {
      if (broken_[f]) parts[f] = group_.reduce(remaining).integers()[f];
    }
    return Charge(parts);
  }

 private:
  struct Entry {
    int index;
    const Leg* leg;
    int sign = 0;
    bool in_rule = false;
  };

  // An index that leaves the rule breaks the factors in which it varies, and an index that varies
  // in a broken factor must leave. Returns whether anything changed.
  bool spread_damage() {
    bool changed = false;
    for (Entry& entry : entries_) {
      for (int f = 0; f < count(broken_); ++f) {
        if (broken_[f] != entry.in_rule || !varies(*entry.leg, entry.sign, f)) continue;
        entry.in_rule = false;
        broken_[f] = changed = true;
        // The factors of a mesh are no separate laws: a leg's origin mixes them.
        if (group_.is_crystal()) broken_.assign(broken_.size(), true);
      }
    }
    return changed;
  }

  Group group_;
  // With their weights. Their sum may pass the limit on charges, so only the chosen one is formed.
  std::vector<std::pair<const Charge*, int>> totals_;
  std::vector<bool> broken_;
  std::vector<Entry> entries_;
};

// It has the record of parts of any leg that carries the index.
Leg result_leg(std::span<const Term> terms, int index, int sign) {
  Leg result = *leg_of(terms, index);
  bool keeps_charges = sign != 0;
  for (const Term& term : terms) {
    for (int i = 0; i < count(term.indices); ++i) {
      const Leg& leg = term.structure->legs()[i];
      if (term.indices[i] != index) continue;
      keeps_charges = keeps_charges || (leg.sign() == 0 && !leg.is_plain());
      // The parts of a plain leg do not say how those of a symmetric one are charged.
      const bool tells_more = sectors_of(result).parts.empty() && !sectors_of(leg).parts.empty();
      if (tells_more && leg.is_plain() == result.is_plain()) result = leg;
    }
  }
  return keeps_charges ? result.with_sign(sign) : without_charges(result);
}

}  // namespace

StructurePtr infer_result(std::span<const Term> terms, const std::vector<int>& output,
                          Origin origin) {
  std::optional<Combination> best;
  for (const Weights weights : candidates(terms, output)) {
    Combination candidate(terms, output, weights);
    if (candidate.says_anything() &&
        (!best || candidate.broken_factors() < best->broken_factors())) {
      best = std::move(candidate);
    }
    if (best && best->broken_factors() == 0) break;
  }
  std::vector<Leg> legs;
  legs.reserve(output.size());
  for (const int index : output) {
    legs.push_back(result_leg(terms, index, best ? best->sign_of(index) : 0));
  }
  return Structure::make(std::move(legs), best ? best->total() : Charge(), origin);
}

}  // namespace symtensor::detail
