#include "su2/slice_product.hpp"

#include <algorithm>

#include "support/interrupt.hpp"

namespace symtensor::detail {
namespace {

// Each matrix of a stack has its own entries in the tables.
constexpr int64_t most_stacked = 16;

// The two longest, which are the rows and columns of a slice, come last. Those stand as in memory.
std::vector<int> spectators_by_length(const Coupling& rows) {
  std::vector<int> legs = rows.nesting();
  std::ranges::stable_sort(legs, {}, [&](int leg) { return largest_sector(rows.legs()[leg]); });
  const auto depth = [&](int leg) { return std::ranges::find(rows.nesting(), leg); };
  std::ranges::sort(legs.end() - std::min(count(legs), 2), legs.end(), {}, depth);
  return legs;
}

}  // namespace

// Finds the slices of one form in another that has the same legs.
class SliceProduct::Locator {
 public:
  // Leg i of `sliced` is leg `places[i]` of `stored`.
  Locator(const CoupledForm& sliced, const CoupledForm& stored, std::vector<int> places)
      : sliced_(sliced),
        stored_(stored),
        places_(std::move(places)),
        spectators_(spectators_by_length(*sliced.rows())),
        sectors_(stored.order()),
        sizes_(stored.order()),
        strides_(stored.order()) {
    for (int& leg : spectators_) leg = places_[leg];
    for (const int leg : sliced.nesting()) {
      if (leg >= sliced.row_legs()) others_.push_back(places_[leg]);
    }
  }

  // The columns, the rows, and how many such matrices there are.
  std::array<int64_t, 3> shape(int row) const {
    std::array<int64_t, 3> shape = {1, 1, 1};
    for (int leg = 0; leg < sliced_.row_legs(); ++leg) {
      const auto depth = spectators_.end() - 1 - std::ranges::find(spectators_, places_[leg]);
      shape[std::min<int64_t>(depth, 2)] *=
          sectors_of(sliced_.legs()[leg]).sizes[sliced_.rows()->sector(row, leg)];
    }
    return shape;
  }

  void append(CoupledForm::Tuples tuples, int64_t in_stack, std::vector<Slice>& slices) {
    for (int leg = 0; leg < sliced_.order(); ++leg) {
      const int sector = sectors_[places_[leg]] = sliced_.sector(tuples, leg);
      sizes_[places_[leg]] = sectors_of(sliced_.legs()[leg]).sizes[sector];
    }
    stored_.find_strides(sizes_, strides_);
    blocks_.clear();
    stored_.append_blocks(stored_.tuples_of(sectors_), blocks_);
    const int stacked = std::max(count(spectators_) - 2, 0);
    for (const CoupledForm::Block& block : blocks_) {
      Slice first = {block.offset, strides_[spectators_[stacked]].in(block),
                     strides_[spectators_.back()].in(block)};
      for (int64_t n = 0, rest = in_stack; rest > 0; rest /= sizes_[spectators_[n++]]) {
        first.offset += rest % sizes_[spectators_[n]] * strides_[spectators_[n]].in(block);
      }
      append_multiplets(0, first, block, slices);
    }
  }

 private:
  void append_multiplets(int depth, Slice slice, const CoupledForm::Block& block,
                         std::vector<Slice>& slices) const {
    while (depth < count(others_) && sizes_[others_[depth]] == 1) ++depth;
    if (depth == count(others_)) return slices.push_back(slice);
    for (int64_t i = 0; i < sizes_[others_[depth]]; ++i) {
      append_multiplets(depth + 1, slice, block, slices);
      slice.offset += strides_[others_[depth]].in(block);
    }
  }

  const CoupledForm &sliced_, &stored_;
  std::vector<int> places_;
  // These and the rest are by the legs of `stored`.
  std::vector<int> spectators_, others_, sectors_;
  std::vector<int64_t> sizes_;
  std::vector<CoupledForm::Stride> strides_;
  std::vector<CoupledForm::Block> blocks_;
};

bool SliceProduct::takes_spectators(const Coupling& rows) {
  const std::vector<int> legs = spectators_by_length(rows);
  int64_t stacked = 1;
  for (int n = 0; n < count(legs) - 2; ++n) {
    stacked = capped_product(stacked, largest_sector(rows.legs()[legs[n]]));
  }
  return stacked <= most_stacked;
}

SliceProduct::SliceProduct(const CoupledForm& source, const SliceForms& forms,
                           const std::shared_ptr<const SliceRoute>& route, DType dtype)
    : pass_(forms.target), dtype_(dtype) {
  Locator in_source(*forms.factor, source, route->gathering.axes());
  Locator in_target(*forms.product, *forms.target, inverse_order(route->scattering.axes()));
  const Coupling& spectators = *forms.factor->rows();
  for (int flow = 0; flow < spectators.flows().size(); ++flow) {
    const std::array flows = {forms.factor->column_flow(flow), forms.product->column_flow(flow)};
    if (flows[1] < 0) continue;
    for (const int row : spectators.tuples_with(flow)) {
      poll_interruption();
      const SliceWeights& weights =
          *weights_.emplace_back(SliceWeights::of(route, forms, row, flows));
      const auto [columns, rows, stack] = in_source.shape(row);
      for (int64_t n = 0; n < stack && weights.targets() > 0; ++n) {
        add_pieces(weights, rows, columns);
        for (const int column : weights.source_tuples())
          in_source.append({row, column}, n, slices_);
        for (const int column : weights.target_tuples())
          in_target.append({row, column}, n, slices_);
      }
    }
  }
}

// A slice of the source serves several sums, and should stay in the cache meanwhile. But the kernel
// fetches rows ahead, and so needs some.
void SliceProduct::add_pieces(const SliceWeights& weights, int64_t rows, int64_t columns) {
  constexpr int64_t least_rows = 32;
  const int64_t per_row = columns * weights.targets();
  const int64_t height = std::max(least_rows, ceil_div(Pass::elements_per_task, per_row));
  for (int64_t first = 0; first < rows; first += height) {
    pieces_.push_back(
        {&weights, std::ssize(slices_), first, std::min(height, rows - first), columns});
    pass_.add_piece(pieces_.back().rows * per_row, weights.sources());
  }
}

Tensor SliceProduct::operator()(const Tensor& matrices) const {
  const DType dtype = promote(matrices.dtype(), dtype_);
  const auto write = [&](int64_t number, auto& sum) {
    const Piece& piece = pieces_[number];
    const auto slice = [&](int n) {
      Slice whole = slices_[piece.first_slice + n];
      whole.offset += piece.first_row * whole.row_step;
      return whole;
    };
    for (int target = 0; target < piece.weights->targets(); ++target) {
      for (const auto& [source, weight] : piece.weights->terms(target))
        sum.add(weight, slice(source));
      sum.write(slice(piece.weights->sources() + target), piece.rows, piece.columns);
    }
  };
  return pass_.run(with_dtype(matrices, dtype), write);
}

int64_t SliceProduct::bytes() const {
  return pass_.bytes() + bytes_of(weights_) + bytes_of(pieces_) + bytes_of(slices_);
}

}  // namespace symtensor::detail
