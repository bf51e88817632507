#include "su2/slice_weights.hpp"

#include <bit>
#include <cmath>
#include <map>

#include "einsum/cache.hpp"
#include "support/interrupt.hpp"

namespace symtensor::detail {

// A multiple of each slice of the source.
class WeightedSlices {
 public:
  void add(int slice, double weight) { add({slice, weight, std::abs(weight)}); }
  void add(double factor, const WeightedSlices& other) {
    for (const auto& [slice, weight, size] : other.entries_) {
      add({slice, factor * weight, std::abs(factor) * size});
    }
  }

  // Without those that have cancelled, but for rounding.
  void append_to(std::vector<Recoupling::Term>& terms) const {
    for (const auto& [slice, weight, size] : entries_) {
      if (std::abs(weight) > 1e-15 * size) terms.push_back({slice, weight});
    }
  }

 private:
  struct Entry {
    int slice;
    double weight, size_of_terms;
  };

  void add(const Entry& entry) {
    const auto at = std::ranges::lower_bound(entries_, entry.slice, {}, &Entry::slice);
    if (at == entries_.end() || at->slice != entry.slice) {
      entries_.insert(at, entry);
    } else {
      at->weight += entry.weight;
      at->size_of_terms += entry.size_of_terms;
    }
  }

  std::vector<Entry> entries_;
};

class SliceWeights::Builder {
 public:
  Builder(SliceWeights& weights, const SliceForms& forms, int row)
      : weights_(weights), route_(*weights.route_), forms_(forms), row_(row) {}

  void gather(int column) {
    const CoupledForm& factor = *forms_.factor;
    if (factor.trees({row_, column}) == 0) return;
    const std::vector<int> sectors = factor.sectors({row_, column});
    const auto recoupling = route_.gathering.recoupling(factor, sectors);
    const double sign = route_.gathering.sign(factor, sectors);
    const auto multiplets = static_cast<int>(factor.columns()->multiplets(column));
    int slice = 0;
    for_each_slice(factor, column, [&](const Place& place) {
      Matrix& matrix = matrices_[place.spin];
      matrix.sector = place.sector;
      WeightedSlices& element = matrix.elements[{place.row, place.column}];
      for (const auto& [tree, weight] : recoupling->terms(slice / multiplets)) {
        element.add(weights_.sources_ + tree * multiplets + slice % multiplets, sign * weight);
      }
      ++slice;
    });
    weights_.sources_ += slice;
    weights_.source_tuples_.push_back(column);
  }

  void scatter(int column) {
    const CoupledForm& product = *forms_.product;
    std::vector<WeightedSlices> slices;
    for_each_slice(product, column,
                   [&](const Place& place) { slices.push_back(product_at(place)); });
    if (slices.empty()) return;
    std::vector<int> sectors = route_.scattering.axes();
    for (int& leg : sectors) leg = product.sector({row_, column}, leg);
    const auto recoupling = route_.scattering.recoupling(*forms_.target, sectors);
    const double sign = route_.scattering.sign(*forms_.target, sectors);
    const auto multiplets = static_cast<int>(product.columns()->multiplets(column));
    for (int slice = 0; slice < count(slices); ++slice) {
      WeightedSlices sum;
      for (const auto& [tree, weight] : recoupling->terms(slice / multiplets)) {
        sum.add(sign * weight, slices[tree * multiplets + slice % multiplets]);
      }
      sum.append_to(weights_.terms_);
      weights_.first_term_.push_back(count(weights_.terms_));
    }
    weights_.target_tuples_.push_back(column);
  }

 private:
  // Of a slice in the matrices of a form. The rows are the trees of the spectators.
  struct Place {
    int spin, sector;
    int64_t row, column;
  };
  // The part of the left factor that has one spin.
  struct Matrix {
    int sector = 0;
    std::map<std::pair<int64_t, int64_t>, WeightedSlices> elements;
  };

  template <class Visit>
  void for_each_slice(const CoupledForm& form, int column, const Visit& visit) const {
    poll_interruption();
    const int64_t multiplets = form.columns()->multiplets(column);
    form.for_each_channel({row_, column}, [&](const auto& rows, const auto& columns) {
      for (int64_t i = 0; i < rows.trees; ++i) {
        for (int64_t j = 0; j < columns.trees * multiplets; ++j) {
          visit(Place{rows.spin, columns.sector, i, columns.offset + j});
        }
      }
    });
  }

  WeightedSlices product_at(const Place& place) {
    const auto& [sector, elements] = matrices_[place.spin];
    WeightedSlices sum;
    for (auto at = elements.lower_bound({place.row, 0});
         at != elements.end() && at->first.first == place.row; ++at) {
      const auto [first, leading] = route_.constant->matrix(sector);
      const double constant = route_.elements[first + at->first.second * leading + place.column];
      if (constant != 0) sum.add(constant, at->second);
    }
    return sum;
  }

  SliceWeights& weights_;
  const SliceRoute& route_;
  const SliceForms& forms_;
  int row_;
  std::map<int, Matrix> matrices_;
};

std::shared_ptr<const SliceRoute> SliceRoute::shared(SliceRoute route) {
  std::uint64_t hash = route.constant->hash();
  for (const double x : route.elements) hash = mix(hash, std::bit_cast<std::uint64_t>(x));
  const auto matches = [&](const SliceRoute& known) {
    return known.gathering == route.gathering && known.scattering == route.scattering &&
           known.constant->has_legs_of(*route.constant) &&
           known.constant->has_layout_of(*route.constant) && known.elements == route.elements;
  };
  return cached_item<SliceRoute>(hash, matches,
                                 [&] { return std::make_shared<SliceRoute>(std::move(route)); });
}

std::shared_ptr<const SliceWeights> SliceWeights::of(const std::shared_ptr<const SliceRoute>& route,
                                                     const SliceForms& forms, int row,
                                                     std::array<int, 2> flows) {
  const CoupledForm& form = *forms.factor;
  std::vector<int> key(flows.begin(), flows.end());
  for (int leg = 0; leg < form.row_legs(); ++leg) {
    const int sector = form.rows()->sector(row, leg);
    key.push_back(2 * form.spin(leg, sector) +
                  (sectors_of(form.legs()[leg]).is_odd(sector) ? 1 : 0));
  }
  std::uint64_t hash = std::hash<const SliceRoute*>()(route.get());
  for (const int part : key) hash = mix(hash, part);
  return cached_item<SliceWeights>(
      hash, [&](const SliceWeights& known) { return known.route_ == route && known.key_ == key; },
      [&] { return std::make_shared<SliceWeights>(route, forms, row, key); });
}

SliceWeights::SliceWeights(std::shared_ptr<const SliceRoute> route, const SliceForms& forms,
                           int row, std::vector<int> key)
    : route_(std::move(route)), key_(std::move(key)) {
  Builder builder(*this, forms, row);
  for (const int column : forms.factor->columns()->tuples_with(key_[0])) builder.gather(column);
  for (const int column : forms.product->columns()->tuples_with(key_[1])) builder.scatter(column);
}

int64_t SliceWeights::bytes() const {
  constexpr int64_t overhead = 256;
  return overhead + bytes_of(source_tuples_) + bytes_of(target_tuples_) + bytes_of(first_term_) +
         bytes_of(terms_);
}

}  // namespace symtensor::detail
