// Any text as subscripts: einsum refuses it, or gives what it gives on the dense forms.
#include <stdexcept>
#include <string>
#include <symtensor/symtensor.hpp>

#include "input.hpp"

namespace st = symtensor;

namespace {

// Operands that mostly fit the text, so that it gets past the first checks.
std::vector<st::Tensor> operands_for(std::string_view text, Input& input) {
  const st::Group group(std::array{2, 3, 0}[input.choice(3)]);
  const std::array pool = {st::Leg(group, {{0, 1}, {1, 1}}), st::Leg(group, {{1, 2}, {0, 1}}),
                           st::Leg::from_charges(group, {0, 1, 0}), st::Leg::plain(1)};
  std::vector<st::Tensor> operands;
  std::vector<st::Leg> legs;
  for (const char letter : std::string(text.substr(0, text.find('-'))) + ',') {
    if (letter == ',') {
      operands.push_back(st::random(legs, {}, st::DType::float64, operands.size()));
      legs.clear();
      continue;
    }
    const int how = input.choice(8);
    const bool starts_label = letter > '9' || (letter & 0xc0) == 0xc0;
    if ((starts_label && letter != ']') == (how == 7) || legs.size() == 5) continue;
    const st::Leg& leg = pool[letter & 3];
    legs.push_back(how == 6 ? st::Leg::plain(leg.size())
                            : leg.with_sign(std::array{1, -1, 2}[how % 3]));
  }
  return operands;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view all(reinterpret_cast<const char*>(data), size);
  const std::string_view text = all.substr(0, all.find('\xff'));
  Input input(data + text.size(), size - text.size());
  const std::vector<st::Tensor> tensors = operands_for(text, input);
  std::vector<st::Tensor> dense;
  dense.reserve(tensors.size());
  for (const st::Tensor& tensor : tensors) dense.push_back(st::array(tensor.to_dense()));

  st::Tensor result;
  try {
    if (st::explain(text, {tensors.begin(), tensors.end()}).dense_flops > 1e5) return 0;
    result = st::einsum(text, {tensors.begin(), tensors.end()});
  } catch (const std::invalid_argument&) {
    return 0;
  }
  const st::Tensor expected = st::einsum(text, {dense.begin(), dense.end()});
  require(st::allclose(st::array(result.to_dense()), expected, 1e-10, 0),
          "the result equals that of the dense forms");
  return 0;
}
