#include "tensor/structure.hpp"

#include <algorithm>
#include <cstdlib>

#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

int64_t block_extent(const Leg& leg) { return leg.sectors().empty() ? 0 : leg.sectors()[0].size; }

template <class T>
std::vector<T> permuted(const std::vector<T>& items, std::span<const int> axes) {
  std::vector<T> result;
  result.reserve(axes.size());
  for (const int axis : axes) result.push_back(items[axis]);
  return result;
}

}  // namespace

Structure::Structure(std::vector<Leg> legs, const Charge& total, Origin origin)
    : legs_(std::move(legs)),
      rule_(legs_, total),
      origin_(origin),
      leg_at_depth_(numbers(count(legs_))) {
  fusion_graph_ =
      std::make_shared<FusionGraph>(rule_.levels(legs_), rule_.moduli(), rule_.total_code());
  if (rule_.is_reachable()) root_ = fusion_graph_->find(rule_.total_code());
  stored_ = elements_ = root_ < 0 ? 0 : fusion_graph_->elements(root_);
  if (stored_ > max_elements) fail("a tensor is limited to ", max_elements, " elements");
  if (blocks() > max_blocks) fail("a tensor is limited to ", max_blocks, " blocks, got ", blocks());
}

StructurePtr Structure::make(std::vector<Leg> legs, const Charge& total, Origin origin) {
  Structure structure(std::move(legs), total, origin);
  const bool uniform = std::ranges::all_of(
      structure.legs_, [](const Leg& leg) { return sectors_of(leg).is_uniform(); });
  if (uniform &&
      (origin == Origin::papers_form || structure.reduced_size() == structure.elements()) &&
      !structure.obstacle_to_reduced_form()) {
    structure.lay_out_reduced();
  }
  return std::move(structure).finish();
}

StructurePtr Structure::of_array(std::vector<Leg> legs, const Charge& total, const Shape& strides) {
  Structure structure(std::move(legs), total, Origin::papers_form);
  if (const auto obstacle = structure.obstacle_to_reduced_form()) fail(*obstacle);
  structure.lay_out_reduced();
  // The stride of an axis of length 1 is arbitrary; keeping ours keeps equal layouts equal.
  auto given = strides.begin();
  const auto adopt = [&](int64_t& stride, int64_t extent) {
    if (extent > 1 && structure.stored_ > 0 && stride != *given) {
      stride = *given;
      structure.canonical_ = false;
    }
    ++given;
  };
  for (int i = 0; i < structure.implicit_; ++i) {
    const Leg& leg = structure.legs_[i];
    if (!leg.is_plain()) adopt(structure.sector_strides_[i], count(leg.sectors()));
  }
  for (int i = 0; i < structure.order(); ++i) {
    adopt(structure.strides_[i], block_extent(structure.legs_[i]));
  }
  return std::move(structure).finish();
}

int Structure::last_symmetric_leg() const {
  int leg = order() - 1;
  while (leg >= 0 && legs_[leg].is_plain()) --leg;
  return leg;
}

std::optional<std::string> Structure::obstacle_to_reduced_form() const {
  for (int leg = 0; leg < order(); ++leg) {
    const Sectors& sectors = sectors_of(legs_[leg]);
    if (sectors.is_uniform()) continue;
    return text("the reduced form needs equal sectors, but those of leg ", leg, " have sizes ",
                tuple(sectors.sizes),
                "; pad() makes them equal, and to_dense() gives the dense form");
  }
  const int last = last_symmetric_leg();
  if (last < 0 || rule_.determines(last, count(legs_[last].sectors()))) return std::nullopt;
  return text("the reduced form leaves the sector of the last symmetric leg implicit, but with ",
              "sign ", legs_[last].sign(), " in ", rule_.group(),
              " the rule does not tell the sectors of leg ", last, " apart");
}

int64_t Structure::reduced_size() const {
  const int implicit = last_symmetric_leg();
  int64_t size = 1;
  for (int leg = 0; leg < order(); ++leg) {
    size = capped_product(size, leg == implicit ? block_extent(legs_[leg]) : legs_[leg].size());
  }
  return size;
}

void Structure::lay_out_reduced() {
  reduced_ = true;
  implicit_ = last_symmetric_leg();
  stored_ = reduced_size();
  if (stored_ > max_elements) fail("a tensor is limited to ", max_elements, " elements");
  strides_.resize(order());
  sector_strides_.assign(order(), 0);
  int64_t step = 1;
  for (int leg = order() - 1; leg >= 0; --leg) {
    strides_[leg] = step;
    step = capped_product(step, block_extent(legs_[leg]));
  }
  for (int leg = implicit_ - 1; leg >= 0; --leg) {
    if (legs_[leg].is_plain()) continue;
    sector_strides_[leg] = step;
    step = capped_product(step, count(legs_[leg].sectors()));
  }
}

StructurePtr Structure::finish() && {
  begin_ = 0;
  end_ = reduced_ && stored_ > 0 ? 1 : stored_;
  hash_ = mix(static_cast<std::uint64_t>(origin_), stored_);
  for (int leg = 0; leg < order(); ++leg) {
    hash_ =
        mix(mix(mix(hash_, sectors_of(legs_[leg]).hash), legs_[leg].sign()), leg_at_depth_[leg]);
    if (!reduced_ || stored_ == 0) continue;
    for (const int64_t reach : {strides_[leg] * (block_extent(legs_[leg]) - 1),
                                sector_strides_[leg] * (count(legs_[leg].sectors()) - 1)}) {
      (reach < 0 ? begin_ : end_) += reach;
      hash_ = mix(hash_, reach);
    }
  }
  for (const int64_t value : rule_.total_code()) hash_ = mix(hash_, value);
  return std::make_shared<const Structure>(std::move(*this));
}

StructurePtr Structure::transposed(std::span<const int> axes) const {
  Structure view = *this;
  view.legs_ = permuted(legs_, axes);
  view.rule_ = Rule(view.legs_, rule_.total());
  view.canonical_ = canonical_ && std::ranges::is_sorted(axes);
  const auto moved = [&](int leg) {
    return static_cast<int>(std::ranges::find(axes, leg) - axes.begin());
  };
  for (int& leg : view.leg_at_depth_) leg = moved(leg);
  if (reduced_) {
    view.strides_ = permuted(strides_, axes);
    view.sector_strides_ = permuted(sector_strides_, axes);
    if (implicit_ >= 0) view.implicit_ = moved(implicit_);
  }
  return std::move(view).finish();
}

StructurePtr Structure::negated() const {
  Structure view = *this;
  for (Leg& leg : view.legs_) leg = conjugate_leg(leg);
  view.rule_ = Rule(view.legs_, rule_.group().add({}, rule_.total(), -1));
  return std::move(view).finish();
}

StructurePtr Structure::excerpt(Excerpt stored) const {
  Structure part = *this;
  part.canonical_ = false;
  // Closing a gap moves the later blocks, whose offsets are then no sums of one term per leg.
  part.reduced_ = reduced_ && stored.stretches().size() == 1;
  part.stored_ = part.elements_ = stored.elements();
  part.begin_ = stored.stretches().front().begin;
  part.end_ = part.begin_ + part.stored_;
  part.excerpt_ = std::make_shared<const Excerpt>(std::move(stored));
  return std::make_shared<const Structure>(std::move(part));
}

bool Structure::may_overlap_itself() const {
  if (!reduced_ || canonical_ || stored_ == 0) return false;
  std::vector<std::pair<int64_t, int64_t>> axes;
  for (int leg = 0; leg < order(); ++leg) {
    axes.emplace_back(std::abs(strides_[leg]), block_extent(legs_[leg]));
    if (leg != implicit_) {
      axes.emplace_back(std::abs(sector_strides_[leg]), count(legs_[leg].sectors()));
    }
  }
  std::ranges::sort(axes);
  int64_t reach = 0;
  for (const auto& [stride, extent] : axes) {
    if (extent > 1 && stride <= reach) return true;
    reach += stride * (extent - 1);
  }
  return false;
}

void Structure::for_each_block(BlockVisitor visit) const {
  if (root_ < 0) return;
  std::vector<int> key(order());
  fusion_graph_->for_each(root_, [&](BlockKey by_depth) {
    for (int d = 0; d < order(); ++d) key[leg_at_depth_[d]] = by_depth[d];
    visit(key);
  });
}

void Structure::for_each_hole(BlockVisitor visit) const {
  if (stored_ == elements()) return;
  ChargeTable valid(rule_.width());
  for (int s = 0; s < count(legs_[implicit_].sectors()); ++s) {
    valid.intern(rule_.flow(implicit_, s));
  }
  std::vector<int> key(order());
  std::vector<int64_t> needed(rule_.width());
  for (int carry = 0; carry >= 0;) {
    std::ranges::copy(rule_.total_code(), needed.begin());
    for (int leg = 0; leg < order(); ++leg) {
      if (leg != implicit_) {
        add_codes(rule_.moduli(), needed, -1, rule_.flow(leg, key[leg]), needed);
      }
    }
    if (!rule_.is_reachable() || valid.find(needed) < 0) visit(key);
    for (carry = order() - 1; carry >= 0; --carry) {
      if (carry != implicit_ && ++key[carry] < count(legs_[carry].sectors())) break;
      key[carry] = 0;
    }
  }
}

int64_t Structure::locate(BlockKey key, std::span<int64_t> strides) const {
  if (reduced_) {
    int64_t offset = 0;
    for (int leg = 0; leg < order(); ++leg) {
      offset += key[leg] * sector_strides_[leg];
      strides[leg] = strides_[leg];
    }
    return offset;
  }
  int64_t step = 1;
  for (int d = order() - 1; d >= 0; --d) {
    const int leg = leg_at_depth_[d];
    strides[leg] = step;
    step *= sectors_of(legs_[leg]).sizes[key[leg]];
  }
  const int64_t offset = fusion_graph_->offset(root_, [&](int d) { return key[leg_at_depth_[d]]; });
  return excerpt_ ? begin_ + excerpt_->position(offset) : offset;
}

double Structure::typical_stride(int leg) const {
  if (reduced_) return static_cast<double>(std::abs(strides_[leg]));
  double step = 1;
  for (int d = order() - 1; leg_at_depth_[d] != leg; --d) {
    const auto& sizes = sectors_of(legs_[leg_at_depth_[d]]).sizes;
    if (!sizes.empty()) step *= static_cast<double>(std::ranges::max(sizes));
  }
  return step;
}

bool Structure::operator==(const Structure& other) const {
  return this == &other ||
         (hash_ == other.hash_ && origin_ == other.origin_ && implicit_ == other.implicit_ &&
          leg_at_depth_ == other.leg_at_depth_ && strides_ == other.strides_ &&
          sector_strides_ == other.sector_strides_ && rule_.total() == other.rule_.total() &&
          std::ranges::equal(legs_, other.legs_, identical));
}

int64_t Structure::bytes() const {
  int64_t bytes = int64_t{sizeof(Structure)} + rule_.bytes() + fusion_graph_->bytes();
  for (const Leg& leg : legs_) bytes += sectors_of(leg).bytes();
  return bytes;
}

StructurePtr canonical(const StructurePtr& structure) {
  if (structure->is_canonical()) return structure;
  return Structure::make(structure->legs(), structure->rule().total(), structure->origin());
}

int checked_axis(const char* operation, int order, int axis) {
  if (axis < -order || axis >= order) {
    fail(operation, ": there is no axis ", axis, " in a tensor of ", order, " legs");
  }
  return axis < 0 ? axis + order : axis;
}

std::vector<int> checked_permutation(std::vector<int> axes, int order) {
  const std::vector<int> given = axes;
  const std::vector<int> all = numbers(order);
  if (axes.empty()) axes.assign(all.rbegin(), all.rend());
  for (int& axis : axes) axis += axis < 0 ? order : 0;
  if (!std::ranges::is_permutation(axes, all)) {
    fail("transpose: the axes ", tuple(given), " are no permutation of ", order, " legs");
  }
  return axes;
}

std::string signs_text(const std::vector<Leg>& legs) {
  std::vector<int> signs;
  std::string symbols;
  for (const Leg& leg : legs) {
    signs.push_back(leg.sign());
    if (std::abs(leg.sign()) <= 1) symbols += "-0+"[leg.sign() + 1];
  }
  return symbols.size() == signs.size() ? symbols : tuple(signs);
}

}  // namespace symtensor::detail
