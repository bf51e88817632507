#include "su2/form.hpp"

#include <algorithm>

#include "su2/coefficients.hpp"
#include "su2/trees.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"

namespace symtensor::detail {

CoupledForm::CoupledForm(Group group, const Charge& total, CouplingPtr rows, CouplingPtr columns,
                         Contiguous contiguous)
    : group_(std::move(group)),
      total_(within([] { return "total"; }, [&] { return group_.reduce(total); })),
      rows_(std::move(rows)),
      columns_(std::move(columns)),
      contiguous_(contiguous),
      legs_(rows_->legs()),
      nesting_(rows_->nesting()) {
  if (twice_spin(group_, total_) != 0) {
    fail("the total ", total_, " has a spin, but a tensor with SU(2) is a singlet. For another ",
         "spin, add a leg of sign -1 with one such multiplet");
  }
  for (const Leg& leg : columns_->legs()) legs_.insert(legs_.begin() + row_legs(), -leg);
  for (const int leg : columns_->nesting()) nesting_.push_back(order() - 1 - leg);
  read_spins();
  require_few_trees();

  const bool by_rows = contiguous_ == Contiguous::columns;
  std::vector<Leg> sides = {rows_->coupled(), -columns_->coupled()};
  if (!by_rows) {
    std::swap(sides[0], sides[1]);
    // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile that version.
    std::rotate(nesting_.begin(), nesting_.begin() + row_legs(), nesting_.end());
  }
  structure_ = Structure::make(std::move(sides), total_);
  matrices_.resize(rows_->coupled().sectors().size());
  structure_->for_each_block([&](BlockKey key) {
    std::array<int64_t, 2> strides{};
    const int64_t offset = structure_->locate(key, strides);
    matrices_[key[by_rows ? 0 : 1]] = {offset, strides[0]};
  });
  for (const int64_t charge : total_.integers()) hash_ = mix(hash_, charge);
  for (const Leg& leg : legs_) hash_ = mix(mix(hash_, sectors_of(leg).hash), leg.sign());
}

void CoupledForm::read_spins() {
  if (order() > max_order) fail("a tensor is limited to ", max_order, " legs, got ", order());
  for (const Leg& leg : legs_) {
    std::vector<int>& spins = spins_.emplace_back();
    for (const Sector& sector : leg.sectors()) {
      const int64_t spin = twice_spin(leg.group(), sector.charge);
      if (spin > max_twice_leg_spin) {
        fail("a leg of a tensor is limited to the spin ", max_twice_leg_spin / 2,
             ", but one has the spin ", 0.5 * static_cast<double>(spin));
      }
      spins.push_back(static_cast<int>(spin));
    }
  }
}

void CoupledForm::require_few_trees() const {
  if (capped_product(rows_->most_trees(), columns_->most_trees()) <= max_trees) return;
  for_each_tuple([&](Tuples tuples) {
    if (trees(tuples) <= max_trees) return;
    std::vector<double> spins(order());
    for (int leg = 0; leg < order(); ++leg) spins[leg] = 0.5 * spin(leg, sector(tuples, leg));
    fail("too many legs: the spins ", tuple(spins), " couple to a singlet in ", trees(tuples),
         " ways, and the limit is ", max_trees);
  });
}

int CoupledForm::column_flow(int row_flow) const {
  std::vector<int64_t> rest(group_.moduli().size());
  add_codes(group_.moduli(), rows_->flows()[row_flow], -1, total_.integers(), rest);
  return columns_->flows().find(rest);
}

void CoupledForm::for_each_tuple(FunctionRef<void(Tuples)> visit) const {
  for (int flow = 0; flow < rows_->flows().size(); ++flow) {
    const int partner = column_flow(flow);
    for (const int row : rows_->tuples_with(flow)) {
      poll_interruption();
      for (const int column : columns_->tuples_with(partner)) {
        if (trees({row, column}) > 0) visit({row, column});
      }
    }
  }
}

std::vector<int> CoupledForm::sectors(Tuples tuples) const {
  std::vector<int> all(order());
  for (int leg = 0; leg < order(); ++leg) all[leg] = sector(tuples, leg);
  return all;
}

CoupledForm::Tuples CoupledForm::tuples_of(std::span<const int> sectors) const {
  Tuples tuples = {0, 0};
  for (int leg = 0; leg < row_legs(); ++leg) tuples.row += sectors[leg] * rows_->step(leg);
  for (int leg = row_legs(); leg < order(); ++leg) {
    tuples.column += sectors[leg] * columns_->step(order() - 1 - leg);
  }
  return tuples;
}

int64_t CoupledForm::trees(Tuples tuples) const {
  int64_t sum = 0;
  for_each_channel(tuples, [&](const auto& row, const auto& column) {
    sum = capped_sum(sum, capped_product(row.trees, column.trees));
  });
  return sum;
}

void CoupledForm::append_blocks(Tuples tuples, std::vector<Block>& blocks) const {
  const int64_t height = rows_->multiplets(tuples.row);
  const int64_t width = columns_->multiplets(tuples.column);
  for_each_channel(tuples, [&](const auto& row, const auto& column) {
    const auto [first, leading] = matrices_[row.sector];
    const auto [down, across] = contiguous_ == Contiguous::columns ? std::pair(leading, int64_t{1})
                                                                   : std::pair(int64_t{1}, leading);
    for (int64_t i = 0; i < row.trees; ++i) {
      for (int64_t j = 0; j < column.trees; ++j) {
        blocks.push_back(
            {first + (row.offset + i * height) * down + (column.offset + j * width) * across,
             leading});
      }
    }
  });
}

void CoupledForm::find_strides(std::span<const int64_t> sizes, std::span<Stride> strides) const {
  std::array<int64_t, 2> units = {1, 1};
  for (int depth = order() - 1; depth >= 0; --depth) {
    const int leg = nesting_[depth];
    const bool is_leading = (leg < row_legs()) == (contiguous_ == Contiguous::columns);
    int64_t& unit = units[is_leading ? 1 : 0];
    strides[leg] = {unit, is_leading};
    unit *= sizes[leg];
  }
}

bool CoupledForm::has_legs_of(const CoupledForm& other) const {
  return this == &other ||
         (hash_ == other.hash_ && total_ == other.total_ && group_ == other.group_ &&
          std::ranges::equal(legs_, other.legs_, identical));
}

int64_t CoupledForm::bytes() const {
  return rows_->bytes() + columns_->bytes() + structure_->bytes() + bytes_of(matrices_);
}

CouplingPtr columns_of(const Group& group, const std::vector<Leg>& legs, int first) {
  std::vector<Leg> opposites;
  std::vector<int> nesting;
  for (int leg = count(legs) - 1; leg >= first; --leg) {
    opposites.push_back(-legs[leg]);
    nesting.push_back(leg - first);
  }
  return Coupling::of(group, std::move(opposites), std::move(nesting));
}

FormPtr matrix_form(const Group& group, const std::vector<Leg>& legs, const Charge& total,
                    int rows) {
  std::vector<Leg> first(legs.begin(), legs.begin() + rows);
  return std::make_shared<const CoupledForm>(group, total, Coupling::of(group, std::move(first)),
                                             columns_of(group, legs, rows));
}

Group su2_group_of(const std::vector<Leg>& legs) {
  Group group = common_group(legs);
  if (group.is_trivial()) return Group(Group::SU2);
  if (!group.has_su2()) fail("the legs have the group ", group, ", which has no factor SU(2)");
  return group;
}

std::vector<Leg> permuted_legs(const std::vector<Leg>& legs, const std::vector<int>& axes) {
  std::vector<Leg> result;
  result.reserve(axes.size());
  for (const int axis : axes) result.push_back(legs[axis]);
  return result;
}

}  // namespace symtensor::detail
