// Any numbers as a group, legs and a total: they are refused, or make a tensor that works.
#include <stdexcept>

#include "exercise.hpp"
#include "tensor/structure.hpp"

namespace st = symtensor;

namespace {

template <class Draw>
auto several(int count, const Draw& draw) {
  std::vector<decltype(draw())> values;
  values.reserve(count);
  for (int i = 0; i < count; ++i) values.push_back(draw());
  return values;
}

std::optional<st::Tensor> tensor_from(Input& input) {
  const bool crystal = input.choice(3) == 0;
  const int width = 1 + input.choice(3);
  const auto reals = [&] { return several(width, [&] { return input.real(); }); };
  const auto integers = [&] { return several(width, [&] { return input.integer(); }); };
  const auto charge = [&] {
    return crystal ? st::Charge::kpoint(reals()) : st::Charge(integers());
  };
  const auto sign = [&] { return static_cast<int>(input.integer()); };
  const st::Group group =
      crystal ? st::Group::crystal(several(1 + input.choice(width), reals)) : st::Group(integers());
  const st::Charge total = input.choice(2) == 0 ? st::Charge() : charge();
  const int order = input.choice(6);

  if (input.choice(2) == 0) {
    const std::vector<int> signs = several(order, sign);
    const auto lists = order - static_cast<int>(std::ranges::count(signs, 0));
    const st::Symmetry sym = {
        signs, several(lists, [&] { return several(input.choice(5), charge); }), total, group};
    const st::Shape shape = sym.reduced_shape(several(order, [&] { return input.integer(); }));
    static const double zero = 0;
    return st::array(st::Array(&zero, shape, st::Shape(shape.size())), sym);
  }
  const std::vector<st::Leg> legs = several(order, [&] {
    const int kind = input.choice(4);
    if (kind == 0) return st::Leg::plain(input.integer());
    if (kind == 1) return st::Leg::from_charges(group, several(input.choice(7), charge), sign());
    const auto sector = [&] { return st::Sector{charge(), input.integer()}; };
    return st::Leg(group, several(input.choice(5), sector), sign());
  });
  if (st::detail::Structure::make(legs, total)->stored() > 100'000) return std::nullopt;
  return st::zeros(legs, total);
}

// Counts the blocks with the group's own arithmetic, which shares nothing with the rule's.
std::int64_t allowed_blocks(const st::Tensor& tensor, int leg, const st::Charge& sum) {
  const st::Group& group = tensor.group();
  if (leg == tensor.ndim()) return group.equal(sum, tensor.total()) ? 1 : 0;
  std::int64_t blocks = 0;
  for (const auto& [charge, size] : tensor.legs()[leg].sectors()) {
    if (size == 0) continue;
    blocks += allowed_blocks(tensor, leg + 1, group.add(sum, charge, tensor.legs()[leg].sign()));
  }
  return blocks;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  Input input(data, size);
  std::optional<st::Tensor> tensor;
  try {
    tensor = tensor_from(input);
    // Noise leaves it open which k-points add up, and partial sums may pass the limit on charges.
    if (tensor && !tensor->group().is_crystal()) {
      require(allowed_blocks(*tensor, 0, {}) == tensor->nblocks(), "the rule picks the blocks");
    }
  } catch (const std::invalid_argument&) {
    return 0;
  }
  if (tensor) exercise(*tensor);
  return 0;
}
