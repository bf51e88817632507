// Running the products of OrbitProducts: rotating blocks into dense matrices, and back out of one.
#include <cstring>

#include "invariant/products.hpp"
#include "support/parallel.hpp"

namespace symtensor::detail {
namespace {

// Many products of operands up to this size go to the threads whole.
constexpr int64_t small_product_bytes = 16 << 20;

}  // namespace

class OrbitProducts::Multiplication {
 public:
  Multiplication(const OrbitProducts& plan, const Product& product,
                 std::array<const BlockReader*, 2> readers)
      : plan_(plan), product_(product), readers_(readers), dtype_(readers[0]->dtype()) {
    for (const Role role : {batch, row, inner, column}) {
      starts_[role] = {0};
      for (const Tuple& tuple : product.tuples[role]) {
        starts_[role].push_back(starts_[role].back() + plan.size(role, tuple));
      }
    }
  }

  // The matrices are cut so that none has many more elements than `most`.
  void run(const InvariantForm& form, void* result, int64_t most) const {
    const int64_t depth = starts_[batch].back() * starts_[inner].back();
    const std::vector<Range> columns = cut(column, most / depth);
    const int64_t widest = std::min(starts_[column].back(), most / depth + 1);
    std::optional<Tensor> b;
    for (const Range rows : cut(row, most / std::max(depth, widest))) {
      const Tensor a = gathered(0, row, rows);
      for (const Range some : columns) {
        if (!b || columns.size() > 1) b = gathered(1, column, some);
        scatter(einsum("bmk,bnk->bmn", a, *b), rows, some, form, result);
      }
    }
  }

 private:
  /// By Role.
  using Tuples = std::array<const Tuple*, 4>;
  using Steps = std::array<int64_t, 4>;

  std::vector<Range> cut(Role role, int64_t length) const {
    const std::vector<int64_t>& starts = starts_[role];
    std::vector<Range> parts;
    for (int64_t n = 0; n + 1 < std::ssize(starts); ++n) {
      const bool is_full = parts.empty() || starts[n + 1] - starts[parts.back().begin] > length;
      (is_full ? parts.emplace_back(Range{n, n}) : parts.back()).end = n + 1;
    }
    return parts;
  }

  // The key of a tensor's block, and the strides that it has in a matrix with these steps.
  void place(int tensor, const Tuples& tuples, const Steps& steps, std::span<int> key,
             std::span<int64_t> strides) const {
    for (int leg = 0; leg < count(key); ++leg) {
      const auto [role, at] = plan_.places_[tensor][leg];
      const Tuple& tuple = *tuples[role];
      key[leg] = tuple[at];
      strides[leg] = steps[role];
      for (int later = at + 1; later < count(plan_.legs_[role]); ++later) {
        strides[leg] *= plan_.legs_[role][later].sectors()[tuple[later]].size;
      }
    }
  }

  // Of what operation g makes of the second operand. Its rule may forbid the block.
  BlockView rotated_block(BlockKey key, int g, Rotator& rotator) const {
    const auto& [form, moves] = plan_.undoing_.value();
    PerLeg<int> sectors;  // Written before it is read.
    moves.move(g, key, sectors);
    const BlockKey source = BlockKey(sectors).first(key.size());
    static constexpr Scalar zero = 0;
    if (!form.structure->rule().allows(source)) return {&zero, {}};
    return rotator.pull_back(form, dtype_, key, g, plan_.moves_->is_antiunitary(g),
                             readers_[1]->block(source, rotator));
  }

  // As [batch, free, inner]. In memory, the role of the operand's last leg runs fastest.
  Tensor gathered(int operand, Role free, Range some) const {
    const Places& places = plan_.places_[operand];
    const int64_t length = starts_[free][some.end] - starts_[free][some.begin];
    const int64_t depth = starts_[inner].back();
    const bool is_flipped = !places.empty() && places.back().first == free;
    Steps steps = {length * depth};
    steps[free] = is_flipped ? 1 : depth;
    steps[inner] = is_flipped ? length : 1;
    const int64_t elements = starts_[batch].back() * length * depth;
    const std::shared_ptr<void> memory = allocate(elements * itemsize(dtype_));

    const int summed = count(product_.tuples[inner]);
    const Structure& structure = *plan_.forms_[operand].structure;
    for_blocks(static_cast<int>(some.size()) * summed, elements, [&](int number, Rotator& rotator) {
      const int64_t i = some.begin + number / summed;
      const int k = number % summed;
      Tuples tuples = {product_.tuples[batch].data(), nullptr, &product_.tuples[inner][k]};
      tuples[free] = &product_.tuples[free][i];
      PerLeg<int> sectors;      // Written before it is read.
      PerLeg<int64_t> strides;  // Likewise.
      const std::span key = std::span(sectors).first(places.size());
      place(operand, tuples, steps, key, strides);
      const BlockView block = operand == 1 && plan_.undoing_
                                  ? rotated_block(key, tuples[column]->back(), rotator)
                                  : readers_[operand]->block(key, rotator);
      BoxCopy copy;
      for (int leg = 0; leg < count(key); ++leg) {
        copy.add_loop(structure.extent(leg, key[leg]), strides[leg], block.strides[leg]);
      }
      const int64_t offset = (starts_[free][i] - starts_[free][some.begin]) * steps[free] +
                             starts_[inner][k] * steps[inner];
      const double weight = operand == 0 && !product_.weights.empty() ? product_.weights[k] : 1;
      copy.run(dtype_, advance(memory.get(), dtype_, offset), block, weight, false);
    });
    return array(Array(memory.get(), dtype_, {starts_[batch].back(), length, depth},
                       {steps[batch], steps[free], steps[inner]}, memory, false));
  }

  void scatter(const Tensor& c, Range rows, Range columns, const InvariantForm& form,
               void* result) const {
    const Array matrix = c.array();
    const Steps steps = {matrix.strides()[0], matrix.strides()[1], 0, matrix.strides()[2]};
    for_blocks(count(product_.targets), matrix.size(), [&](int number, Rotator& rotator) {
      const auto [i, j, block, g] = product_.targets[number];
      if (!rows.contains({i, i + 1}) || !columns.contains({j, j + 1})) return;
      const BlockKey key = plan_.keys_[block];
      const Tuples tuples = {product_.tuples[batch].data(), &product_.tuples[row][i], nullptr,
                             &product_.tuples[column][j]};
      BlockView image;
      PerLeg<int> sectors;      // Written before it is read.
      PerLeg<int64_t> strides;  // Likewise.
      place(2, tuples, steps, std::span(sectors).first(key.size()), image.strides);
      image.data =
          advance(matrix.data(), dtype_,
                  (starts_[row][i] - starts_[row][rows.begin]) * steps[row] +
                      (starts_[column][j] - starts_[column][columns.begin]) * steps[column]);
      const bool conjugates = plan_.moves_ && plan_.moves_->is_antiunitary(g);
      void* to = advance(result, dtype_, form.locate(key, strides));
      copy_block(*form.structure, key, dtype_, to, strides,
                 rotator.pull_back(form, dtype_, key, g, conjugates, image));
    });
  }

  const OrbitProducts& plan_;
  const Product& product_;
  std::array<const BlockReader*, 2> readers_;
  DType dtype_;
  /// By Role: where each tuple starts along its side of the matrices, and their end.
  std::array<std::vector<int64_t>, 4> starts_;
};

std::vector<Explanation::Gemm> OrbitProducts::gemms() const {
  std::vector<Explanation::Gemm> all;
  for (const Product& one : products_) {
    const auto length = [&](Role role) { return size(role, std::span(one.tuples[role])); };
    all.push_back({length(row), length(inner), length(column), length(batch)});
  }
  return all;
}

// Larger pieces rotate the second operand's blocks less often.
int64_t OrbitProducts::most_elements(DType dtype) const {
  return std::max(2 * small_product_bytes / itemsize(dtype),
                  std::min(forms_[1].elements(), forms_[2].elements()) / 4);
}

Tensor OrbitProducts::run(const BlockReader& first, const BlockReader& second,
                          const Tensor* into) const {
  const DType dtype = first.dtype();
  const InvariantForm form = averages_ ? InvariantForm{forms_[2].structure} : forms_[2];
  Tensor result = into != nullptr ? into->view() : zero_elements(form, dtype);
  void* data = storage_of(result).write().data;
  if (into != nullptr) std::memset(data, 0, result.nbytes());

  const int64_t most = most_elements(dtype);
  const int64_t small = small_product_bytes / itemsize(dtype);
  const auto is_small = [&](const Explanation::Gemm& one) {
    return one.count * one.k * (one.m + one.n) <= small;
  };
  const int threads = available_threads();
  const bool are_many = count(products_) >= 4 * threads && std::ranges::all_of(gemms(), is_small);
  const std::array readers = {is_swapped_ ? &second : &first, is_swapped_ ? &first : &second};
  parallel_for(count(products_), are_many ? threads : 1, [&](int64_t number) {
    Multiplication(*this, products_[number], readers).run(form, data, most);
  });
  return averages_ ? averaged(result) : std::move(result);
}

Tensor OrbitProducts::averaged(const Tensor& sum) const {
  const InvariantForm& form = forms_[2];
  const DType dtype = sum.dtype();
  const BlockReader terms({form.structure}, sum, dtype);
  const SectorMoves& moves = moves_.value();
  return filled(form, dtype, [&](BlockKey key, void* to, auto strides, Rotator& rotator) {
    std::vector<int> image(key.size());
    for (const int g : moves.distinct()) {
      moves.move(g, key, image);
      const BlockView term = rotator.pull_back(form, dtype, key, g, moves.is_antiunitary(g),
                                               terms.block(image, rotator));
      copy_block(*form.structure, key, dtype, to, strides, term, true);
    }
  });
}

}  // namespace symtensor::detail
