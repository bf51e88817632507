#include "su2/regrouping.hpp"

#include <algorithm>

namespace symtensor::detail {

RegroupingFactors acting_by(const CoupledForm& form, MatrixWeight side) {
  const bool by_rows = side == MatrixWeight::acting_by_rows;
  RegroupingFactors factors = {.target_weight = side};
  for (int leg = 0; leg < form.order(); ++leg) {
    if ((leg < form.row_legs()) != by_rows || form.legs()[leg].sign() != (by_rows ? -1 : 1))
      continue;
    factors.turned |= bit(leg);
    factors.sign.twist(leg);
  }
  return factors;
}

Reordering::Reordering(const CoupledForm& source, const CoupledForm& target,
                       const std::vector<int>& axes, const RegroupingFactors& factors)
    : key_{{},
           axes,
           source.row_legs(),
           target.row_legs(),
           factors.source_weight,
           factors.target_weight},
      sign_(transposition_sign(target.legs(), axes)),
      turned_(factors.turned) {
  sign_ *= factors.sign;
}

std::shared_ptr<const Recoupling> Reordering::recoupling(const CoupledForm& target,
                                                         BlockKey sectors) const {
  Recoupling::Key key = key_;
  key.spins.resize(target.order());
  for (int leg = 0; leg < target.order(); ++leg)
    key.spins[axes()[leg]] = target.spin(leg, sectors[leg]);
  return Recoupling::of(key);
}

double Reordering::sign(const CoupledForm& target, BlockKey sectors) const {
  Parities odd = 0, half_integer = 0;
  for (int leg = 0; leg < target.order(); ++leg) {
    if (sectors_of(target.legs()[leg]).is_odd(sectors[leg])) odd |= bit(leg);
    if (target.spin(leg, sectors[leg]) % 2 != 0) half_integer |= bit(leg);
  }
  return sign_.is_negative(odd) != has_odd_size(half_integer & turned_) ? -1 : 1;
}

Regrouping::Regrouping(const CoupledForm& source, FormPtr target, const std::vector<int>& axes,
                       const RegroupingFactors& factors)
    : pass_(std::move(target)) {
  const CoupledForm& to = pass_.target();
  const Reordering reordering(source, to, axes, factors);
  const int order = source.order();
  ChargeTable known_spins(order);
  std::vector<int64_t> spins(order), sizes(order);
  std::vector<int> sectors(order);
  source.for_each_tuple([&](CoupledForm::Tuples tuples) {
    int64_t elements = 1;
    for (int leg = 0; leg < order; ++leg) {
      const int from = axes[leg];
      sectors[leg] = source.sector(tuples, from);
      spins[leg] = to.spin(leg, sectors[leg]);
      elements *= sizes[from] = sectors_of(source.legs()[from]).sizes[sectors[leg]];
    }
    const int number = known_spins.intern(spins);
    if (number == count(recouplings_)) recouplings_.push_back(reordering.recoupling(to, sectors));
    const Recoupling* recoupling = recouplings_[number].get();
    pieces_.push_back(
        {recoupling, std::ssize(blocks_), std::ssize(loops_), 0, reordering.sign(to, sectors)});
    source.append_blocks(tuples, blocks_);
    to.append_blocks(to.tuples_of(sectors), blocks_);
    add_loops(source, axes, sizes);
    pass_.add_piece(elements * recoupling->size(), recoupling->size());
  });
}

void Regrouping::add_loops(const CoupledForm& source, const std::vector<int>& axes,
                           std::span<const int64_t> source_sizes) {
  PerLeg<int64_t> sizes;
  PerLeg<CoupledForm::Stride> from, to;
  for (int leg = 0; leg < count(axes); ++leg) sizes[leg] = source_sizes[axes[leg]];
  source.find_strides(source_sizes, from);
  pass_.target().find_strides(sizes, to);
  int& loops = pieces_.back().loops;
  for (int depth = count(axes) - 1; depth >= 0; --depth) {
    const int leg = pass_.target().nesting()[depth];
    if (sizes[leg] == 1) continue;
    const Loop loop = {sizes[leg], from[axes[leg]], to[leg]};
    const auto goes_on = [&](auto side) {
      const Loop& inner = loops_.back();
      return (inner.*side).is_leading == (loop.*side).is_leading &&
             (inner.*side).unit * inner.extent == (loop.*side).unit;
    };
    if (loops > 0 && goes_on(&Loop::source) && goes_on(&Loop::target)) {
      loops_.back().extent *= loop.extent;
    } else {
      loops_.push_back(loop);
      ++loops;
    }
  }
  for (; loops < 2; ++loops) loops_.push_back({1, {1, false}, {1, false}});
}

template <class T>
void Regrouping::run(const Piece& piece, SliceSum<T>& sum) const {
  const Loop* loops = &loops_[piece.first_loop];
  const CoupledForm::Block* sources = &blocks_[piece.first_block];
  const CoupledForm::Block* targets = sources + piece.recoupling->size();
  int64_t planes = 1;
  for (int n = 2; n < piece.loops; ++n) planes *= loops[n].extent;
  for (int64_t plane = 0; plane < planes; ++plane) {
    // Along the contiguous side, and along the leading one.
    std::array<int64_t, 2> in_source = {}, in_target = {};
    for (int64_t n = 2, rest = plane; rest > 0; rest /= loops[n++].extent) {
      const auto& [extent, from, to] = loops[n];
      in_source[from.is_leading ? 1 : 0] += rest % extent * from.unit;
      in_target[to.is_leading ? 1 : 0] += rest % extent * to.unit;
    }
    const auto slice = [&](const CoupledForm::Block& block, const auto& start, auto side) {
      return Slice{block.offset + start[0] + start[1] * block.leading, (loops[1].*side).in(block),
                   (loops[0].*side).in(block)};
    };
    for (int tree = 0; tree < piece.recoupling->size(); ++tree) {
      for (const auto& [number, factor] : piece.recoupling->terms(tree)) {
        sum.add(piece.sign * factor, slice(sources[number], in_source, &Loop::source));
      }
      sum.write(slice(targets[tree], in_target, &Loop::target), loops[1].extent, loops[0].extent);
    }
  }
}

Tensor Regrouping::operator()(const Tensor& matrices) const {
  return pass_.run(matrices, [&](int64_t piece, auto& sum) { run(pieces_[piece], sum); });
}

int64_t Regrouping::bytes() const {
  int64_t sum = bytes_of(pieces_) + bytes_of(blocks_) + bytes_of(loops_) + pass_.bytes();
  for (const auto& recoupling : recouplings_) sum += recoupling->bytes();
  return sum;
}

}  // namespace symtensor::detail
