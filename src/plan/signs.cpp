#include "plan/signs.hpp"

#include <algorithm>
#include <set>

#include "plan/sides.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

// The operands that have an index on a graded leg, once for each leg, and whether those are kets.
struct GradedUses {
  std::vector<int> operands;
  int kets = 0;
  // One that has it on a plain leg, but is no plain vector.
  int misfit = -1;
};

// For each index.
std::vector<GradedUses> graded_uses(std::span<const Term> terms, int indices) {
  std::vector<GradedUses> all(indices);
  for (int t = 0; t < count(terms); ++t) {
    const std::vector<Leg>& legs = terms[t].structure->legs();
    for (int leg = 0; leg < count(legs); ++leg) {
      GradedUses& uses = all[terms[t].indices[leg]];
      if (is_graded(legs[leg])) uses.operands.push_back(t);
      if (!is_graded(legs[leg]) && legs.size() > 1) uses.misfit = t;
      uses.kets += is_ket(legs[leg]) ? 1 : 0;
    }
  }
  return all;
}

void require_paired(const Subscripts& subscripts, int index, const GradedUses& uses) {
  const bool is_kept = contains(subscripts.output, index);
  const std::string name = subscripts.name(index);
  if (uses.misfit >= 0) {
    fail(name, " is fermionic in operand ", uses.operands[0], ", but plain in operand ",
         uses.misfit, ". Only a plain vector may scale a fermionic leg: give that operand its ",
         "legs with from_dense, so that its signs are known");
  }
  if (count(uses.operands) + (is_kept ? 1 : 0) != 2) {
    fail(name, " stands on ", uses.operands.size(), " fermionic leg",
         uses.operands.size() == 1 ? "" : "s", is_kept ? " and in the output" : " alone",
         ". It must join a bra and a ket, or an operand and the output: a batch index, a diagonal "
         "or a sum over one leg has no defined sign");
  }
  if (!is_kept && uses.kets != 1) {
    fail(name, " is a ", uses.kets == 2 ? "ket" : "bra", " both in operand ", uses.operands[0],
         " and in operand ", uses.operands[1], ". Fermionic legs are summed as a bra (sign -1) ",
         "with a ket (sign +1), in Z2 too, since their arrows decide the sign. Is a conj() "
         "missing?");
  }
}

}  // namespace

void require_paired_graded_legs(const Subscripts& subscripts, std::span<const Term> operands) {
  const std::vector<GradedUses> uses = graded_uses(operands, count(subscripts.labels));
  for (int index = 0; index < count(uses); ++index) {
    if (!uses[index].operands.empty()) require_paired(subscripts, index, uses[index]);
  }
}

bool has_odd_total(const Term& term) {
  const Rule& rule = term.structure->rule();
  return rule.group().is_fermionic() && rule.group().is_odd(rule.total());
}

// The graded legs of the operands are listed as they stand. Each gets its place in a second list,
// which has each summed pair as (bra, ket), and then the legs of the result.
StepSign::StepSign(const IndexSpace& space) : space_(space) {
  const std::span<const Term> operands = space.terms().first(space.terms().size() - 1);
  const Term& result = space.terms().back();
  const std::vector<GradedUses> uses = graded_uses(operands, space.indices());
  std::vector<int> places;
  std::vector<int> listed;
  for (const Term& term : operands) {
    for (int leg = 0; leg < count(term.indices); ++leg) {
      const Leg& own = term.structure->legs()[leg];
      if (!is_graded(own)) continue;
      const int index = term.indices[leg];
      const bool is_summed = uses[index].operands.size() == 2;
      const auto in_result = std::ranges::find(result.indices, index) - result.indices.begin();
      const int place = is_summed ? 2 * index + (is_ket(own) ? 1 : 0)
                                  : 2 * space.indices() + static_cast<int>(in_result);
      for (int before = 0; before < count(places); ++before) {
        if (places[before] > place) form_.exchange(listed[before], index);
      }
      places.push_back(place);
      listed.push_back(index);
      if (!contains(graded_, index)) graded_.push_back(index);
    }
  }
  if (result.negated) form_.negate();
}

Parities StepSign::odd_among(std::span<const int> indices, const PerIndex<int>& segments) const {
  Parities odd = 0;
  for (const int index : indices) odd |= space_.is_odd(index, segments[index]) ? bit(index) : 0;
  return odd;
}

// The exponent of the sign is quadratic in the parities. So it is its value for the first tuples,
// plus a term for the difference of each role from those, plus one for each two such differences.
BlockSigns::BlockSigns(const Alignment& alignment, const StepSign& sign) {
  const auto smallest = [&](std::initializer_list<TermId> terms) {
    const auto size = [&](TermId term) { return alignment.structure(term).elements(); };
    return *std::ranges::min_element(terms, {}, size);
  };
  owner_ = {smallest({term_a, term_b, term_c}), smallest({term_a, term_c}),
            smallest({term_a, term_b}), smallest({term_b, term_c})};
  PerIndex<int> segments = {};
  const auto odd_in = [&](Role role, int tuple) {
    alignment.fused(role).select(tuple, segments);
    return sign.odd_among(alignment.fused(role).indices, segments);
  };
  for (const Product& product : alignment.products()) {
    poll_interruption();
    PerRole<int> first = {};
    Parities reference = 0;
    for (const Role role : {batch, rows, inner, columns}) {
      first[role] = alignment.fused(role).tuple_at(product[role].begin);
      reference |= odd_in(role, first[role]);
    }
    ProductSigns& own =
        products_.emplace_back(ProductSigns{{}, sign.form().is_negative(reference)});
    for (const Role role : {batch, rows, inner, columns}) {
      own.start[role] = std::ssize(tuples_) - first[role];
      const Parities of_first = odd_in(role, first[role]);
      const int end = first[role] + alignment.fused(role).tuples_in(product[role]);
      for (int tuple = first[role]; tuple < end; ++tuple) {
        const Parities flipped = odd_in(role, tuple) ^ of_first;
        tuples_.push_back({flipped, sign.form().exchanged_with(flipped),
                           sign.form().is_negative(reference ^ flipped) != own.is_negative});
      }
    }
    for (const TermId term : {term_a, term_b, term_c}) {
      negates_[term] = negates_[term] || negates_in(alignment, term, count(products_) - 1);
    }
  }
}

bool BlockSigns::is_negative(TermId term, int product, const PerRole<int>& tuples) const {
  const ProductSigns& own = products_[product];
  const auto at = [&](Role role) -> const Difference& {
    return tuples_[own.start[role] + tuples[role]];
  };
  const auto [down, across] = roles_of_term[term];
  Parities crossings = at(down).exchanged & at(across).flipped;
  bool negative = owner_[batch] == term && own.is_negative != at(batch).negates;
  for (const Role role : {down, across}) {
    if (owner_[role] != term) continue;
    crossings ^= at(role).exchanged & at(batch).flipped;
    negative = negative != at(role).negates;
  }
  return negative != has_odd_size(crossings);
}

// Tuples with the same parities have the same signs, so one of each kind will do.
bool BlockSigns::negates_in(const Alignment& alignment, TermId term, int product) const {
  const auto distinct = [&](Role role) {
    const Range range = alignment.products()[product][role];
    std::set<Parities> seen;
    std::vector<int> tuples = numbers(alignment.fused(role).tuples_in(range),
                                      alignment.fused(role).tuple_at(range.begin));
    std::erase_if(tuples, [&](int tuple) {
      return !seen.insert(tuples_[products_[product].start[role] + tuple].flipped).second;
    });
    return tuples;
  };
  const auto [down, across] = roles_of_term[term];
  const std::vector<int> of_down = distinct(down);
  const std::vector<int> of_across = distinct(across);
  PerRole<int> tuples = {};
  for (const int l : distinct(batch)) {
    tuples[batch] = l;
    for (const int i : of_down) {
      tuples[down] = i;
      for (const int j : of_across) {
        tuples[across] = j;
        if (is_negative(term, product, tuples)) return true;
      }
    }
  }
  return false;
}

}  // namespace symtensor::detail
