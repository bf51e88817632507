#include "mps/multiplet_operators.hpp"

#include <algorithm>
#include <cmath>

#include "support/interrupt.hpp"

namespace symtensor::detail {
namespace {

// The share of an operator that Clebsch-Gordan coefficients may leave in place of a zero.
constexpr double rounding_share = 2e-14;

using Chain = std::vector<su2::Tensor>;

// The states of one multiplet of a bond.
struct Channel {
  Charge charge;
  int64_t first, states;
};

std::vector<Channel> channels_of(const Leg& bond) {
  std::vector<Channel> channels;
  int64_t first = 0;
  for (const auto& [charge, size] : bond.sectors()) {
    const int64_t states = twice_spin(bond.group(), charge) + 1;
    for (int64_t n = 0; n < size; ++n, first += states) channels.push_back({charge, first, states});
  }
  return channels;
}

// On a bond that has the multiplets of these charges, sorted into sectors.
std::vector<Channel> channels_for(const std::vector<Charge>& charges, const Leg& bond) {
  std::vector<int64_t> next = sectors_of(bond).starts;
  std::vector<Channel> channels;
  for (const Charge& charge : charges) {
    const int64_t states = twice_spin(bond.group(), charge) + 1;
    channels.push_back({charge, (next[bond.find(charge)] += states) - states, states});
  }
  return channels;
}

// Calls `visit(place in a whole W[w, S, s, v], place in its part between two channels)`.
template <class Visit>
void for_each_between(const Channel& left, const Channel& right, int64_t states, int64_t columns,
                      const Visit& visit) {
  for (int64_t row = 0; row < left.states * states * states; ++row) {
    for (int64_t m = 0; m < right.states; ++m) {
      visit((left.first * states * states + row) * columns + right.first + m,
            row * right.states + m);
    }
  }
}

// Of an operator that changes neither its channel, which has `width` states, nor its site.
std::vector<Scalar> unit_elements(int64_t width, int64_t states) {
  std::vector<Scalar> elements(width * states * states * width);
  for (int64_t m = 0; m < width; ++m) {
    for (int64_t s = 0; s < states; ++s) elements[((m * states + s) * states + s) * width + m] = 1;
  }
  return elements;
}

double largest_of(const std::vector<Scalar>& elements) {
  double largest = 0;
  for (const Scalar z : elements) largest = std::max(largest, std::abs(z));
  return largest;
}

bool are_alike(const std::vector<Scalar>& a, const std::vector<Scalar>& b) {
  return std::ranges::equal(a, b,
                            [](Scalar x, Scalar y) { return std::abs(x - y) <= rounding_share; });
}

// A factor as an MPO on some ascending sites, which include its own.
Chain chain_of(const mps::Factor& factor, const std::vector<int>& sites,
               const std::vector<Leg>& legs) {
  const auto given = on_its_sites<su2::Tensor>(factor, legs);
  const Group& group = given.group();
  if (group.is_odd(given.total()))
    fail("with SU(2), no factor may change the fermions by an odd number");
  const int places = count(factor.sites);
  std::vector<int> order = numbers(places), axes;
  std::ranges::stable_sort(order, {}, [&](int n) { return factor.sites[n]; });
  for (const int n : order)
    axes.insert(axes.end(), {n, group.is_fermionic() ? 2 * places - 1 - n : places + n});
  su2::Tensor rest =
      after_charge(group, {}, given.astype(promote(given.dtype(), DType::float64)).transpose(axes));

  Chain chain;
  auto next = order.begin();
  for (const int site : sites) {
    const Leg bond = chain.empty() ? rest.legs()[0] : -chain.back().legs()[3];
    su2::Tensor w = einsum("wv,Ss->wSsv", su2::identity(bond), su2::identity(legs[site]));
    for (; next != order.end() && factor.sites[*next] == site; ++next) {
      su2::Svd parts = {rest.view(), {}, {}};
      if (rest.ndim() > 4) {
        parts = svd(rest, {0, 1, 2}, {.cutoff = rounding_share, .cutoff_mode = CutoffMode::rel},
                    {.absorb = Absorb::right});
      }
      w = einsum("wSmu,umsv->wSsv", w, parts.U);
      rest = std::move(parts.Vh);
    }
    chain.push_back(std::move(w));
  }
  return chain;
}

Chain product_of(Chain a, const Chain& b) {
  for (int n = 0; n < count(a); ++n) {
    a[n] = fuse(fuse(einsum("wSmv,xmsy->wxSsvy", a[n], b[n]), {4, 5}), {0, 1});
  }
  return a;
}

}  // namespace

std::optional<Charge> MultipletOperators::add(const mps::Term& term, SumOfStrings& sum) {
  std::vector<int> sites;
  for (const mps::Factor& factor : term.factors)
    sites.insert(sites.end(), factor.sites.begin(), factor.sites.end());
  std::ranges::sort(sites);
  // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile that version.
  sites.erase(std::unique(sites.begin(), sites.end()), sites.end());
  Pattern pattern;
  for (const mps::Factor& factor : term.factors) {
    pattern.first.push_back(address_of(factor));
    pattern.second.push_back(count(factor.sites));
    for (const int site : factor.sites) {
      require_site(site, count(legs_));
      const auto place = static_cast<int>(std::ranges::find(sites, site) - sites.begin());
      pattern.second.insert(pattern.second.end(), {place, models_[site]});
    }
  }
  auto known = expansions_.find(pattern);
  if (known == expansions_.end()) known = expansions_.emplace(pattern, expand(term, sites)).first;
  const auto& [total, products] = known->second;
  if (term.coefficient == 0.0 || products.empty()) return std::nullopt;
  std::vector<OperatorOnSite> placed(sites.size());
  for (const auto& [factor, operators] : products) {
    for (int n = 0; n < count(sites); ++n) placed[n] = {sites[n], operators[n]};
    sum.add(term.coefficient * factor, placed);
  }
  return total;
}

// The term becomes a small MPO of its own, and each path through its channels a product.
MultipletOperators::Expansion MultipletOperators::expand(const mps::Term& term,
                                                         const std::vector<int>& sites) {
  Chain chain;
  for (const mps::Factor& factor : term.factors) {
    Chain own = chain_of(factor, sites, legs_);
    chain = chain.empty() ? std::move(own) : product_of(std::move(chain), own);
  }
  // With the channel that each has reached.
  std::vector<std::pair<OperatorProduct, int>> paths = {{{1.0, {}}, 0}};
  for (int n = 0; n < count(sites); ++n) {
    constexpr int most_paths = 1 << 20;
    std::vector<std::pair<OperatorProduct, int>> longer;
    for (const auto& [left, number, right, factor] : transitions_of(chain[n], sites[n])) {
      poll_interruption();
      for (const auto& [path, channel] : paths) {
        if (channel != left) continue;
        longer.emplace_back(OperatorProduct{path.factor * factor, path.operators}, right)
            .first.operators.push_back(number);
      }
      if (count(longer) > most_paths) fail("it is a sum of more than ", most_paths, " products");
    }
    paths = std::move(longer);
  }
  Expansion expansion;
  for (auto& [path, channel] : paths) expansion.products.push_back(std::move(path));
  if (!chain.empty() && !paths.empty()) expansion.total = first_charge(chain.back().legs()[3]);
  return expansion;
}

std::vector<Transition> MultipletOperators::transitions_of(const su2::Tensor& w, int site) {
  const std::vector<Scalar> whole = w.to_dense().to_vector<Scalar>();
  const std::vector<Channel> lefts = channels_of(w.legs()[0]), rights = channels_of(w.legs()[3]);
  const double least = rounding_share * largest_of(whole);
  std::vector<Transition> transitions;
  for (int left = 0; left < count(lefts); ++left) {
    for (int right = 0; right < count(rights); ++right) {
      Operator part = {rights[right].charge, {}};
      for_each_between(lefts[left], rights[right], legs_[site].size(), w.legs()[3].size(),
                       [&](int64_t at, int64_t) {
                         part.elements.push_back(std::abs(whole[at]) > least / 8 ? whole[at] : 0);
                       });
      if (largest_of(part.elements) <= least) continue;
      const auto [factor, number] = intern(lefts[left].charge, std::move(part), site);
      transitions.push_back({left, number, right, factor});
    }
  }
  return transitions;
}

std::pair<Scalar, int> MultipletOperators::intern(const Charge& left, Operator op, int site) {
  // Many elements are equally large but for rounding, and the first of those becomes 1.
  const double large = 0.97 * largest_of(op.elements);
  const Scalar factor =
      *std::ranges::find_if(op.elements, [&](Scalar z) { return std::abs(z) >= large; });
  std::vector<int64_t> key = left.integers();
  key.insert(key.end(), op.right.integers().begin(), op.right.integers().end());
  key.push_back(models_[site]);
  for (Scalar& z : op.elements) key.push_back(std::llround(1e6 * (z /= factor).real()));
  if (left == op.right &&
      are_alike(op.elements, unit_elements(twice_spin(group_, left) + 1, legs_[site].size()))) {
    return {factor, unit_operator};
  }
  for (auto [known, end] = numbers_.equal_range(key); known != end; ++known) {
    if (are_alike(op.elements, operators_[known->second].elements)) return {factor, known->second};
  }
  numbers_.emplace(std::move(key), count(operators_));
  operators_.push_back(std::move(op));
  return {factor, count(operators_) - 1};
}

mps::MPO MultipletOperators::assemble(
    const std::vector<std::vector<Transition>>& transitions) const {
  const Charge zero = group_.reduce({});
  Leg before = bond_of(group_, {zero});
  std::vector<Channel> lefts = channels_of(before);
  Chain chain;
  bool is_real = true;
  for (int site = 0; site < count(legs_); ++site) {
    poll_interruption();
    std::vector<Charge> charges = {zero};
    for (const auto& [left, number, right, factor] : transitions[site]) {
      charges.resize(std::max(count(charges), right + 1));
      charges[right] = number == unit_operator ? lefts[left].charge : operators_[number].right;
    }
    const Leg after = bond_of(group_, charges);
    const std::vector<Channel> rights = channels_for(charges, after);
    const int64_t states = legs_[site].size();
    const Array dense =
        Array::zeros({before.size(), states, states, after.size()}, DType::complex128);
    auto* whole = static_cast<Scalar*>(dense.data());
    for (const Transition& entry : transitions[site]) {
      const std::vector<Scalar> part = entry.number == unit_operator
                                           ? unit_elements(lefts[entry.left].states, states)
                                           : operators_[entry.number].elements;
      for_each_between(lefts[entry.left], rights[entry.right], states, after.size(),
                       [&](int64_t to, int64_t from) { whole[to] += entry.factor * part[from]; });
    }
    // Each part is invariant. What their sum lacks of that is rounding, however much has cancelled.
    chain.push_back(su2::from_dense(dense, {before, legs_[site], -legs_[site], -after}, {},
                                    std::numeric_limits<double>::infinity()));
    is_real = is_real && norm(imag(chain.back())) == 0;
    before = after;
    lefts = rights;
  }
  for (int site = 0; is_real && site < count(chain); ++site) chain[site] = real(chain[site]);
  return mps::MPO(std::move(chain));
}

}  // namespace symtensor::detail
