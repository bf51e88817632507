// A plan as tables of blocks, which the "numpy" backend follows with array operations.
#include <algorithm>
#include <map>
#include <numeric>

#include "bindings.hpp"
#include "einsum/request.hpp"
#include "plan/alignment.hpp"
#include "plan/expression.hpp"
#include "plan/signs.hpp"
#include "support/message.hpp"
#include "tensor/packed.hpp"
#include "tensor/storage.hpp"

namespace symtensor::python {
namespace {

using namespace detail;
using namespace nb::literals;

// The blocks of one tensor in a grid of slots, of which some stay empty.
struct BlockTable {
  BlockTable(const IndexSpace& space, int term, Shape grid, std::vector<int> axes)
      : term(term),
        grid(std::move(grid)),
        indices(std::move(axes)),
        stored(space.term(term).structure->stored()) {
    for (const int index : indices) {
      padded.push_back(space.sizes(index).empty() ? 0 : std::ranges::max(space.sizes(index)));
    }
    const int64_t slots =
        std::accumulate(this->grid.begin(), this->grid.end(), int64_t{1}, std::multiplies());
    rows.resize(slots * width());
    signs.assign(slots, 1);
    for (int64_t slot = 0; slot < slots; ++slot) rows[slot * width()] = -1;
  }

  int width() const { return 1 + 2 * count(indices); }

  void set(int64_t slot, const IndexSpace& space, const PerIndex<int>& segments, bool negated) {
    if (negated) signs[slot] = -1;
    PerIndex<int64_t> strides = {};
    int64_t* row = &rows[slot * width()];
    row[0] = space.locate(term, segments, strides);
    for (int axis = 0; axis < count(indices); ++axis) {
      row[1 + axis] = space.size(indices[axis], segments[indices[axis]]);
      row[1 + count(indices) + axis] = strides[indices[axis]];
    }
  }

  int term;
  Shape grid;
  // The index along each axis of a block, and its largest extent.
  std::vector<int> indices;
  Shape padded;
  int64_t stored;
  // Per slot: the offset or -1, the extents, the strides.
  std::vector<int64_t> rows;
  // Per slot: its fermionic sign.
  std::vector<std::int8_t> signs;
};

struct StepTables {
  std::vector<int> values;
  // Of the inputs, then of the result.
  std::vector<BlockTable> tables;
};

struct PlanTables {
  std::vector<StepTables> steps;
  StructurePtr result;
  DType dtype;
};

// The grid of a table is (sector Q, batch tuple, row tuple, column tuple). Listing only tuples
// that occur is at least as cheap as the paper's best choice of an implicit leg per role.
std::vector<BlockTable> binary_tables(const Step& step) {
  const Alignment alignment(step.inputs[0], step.inputs[1], step.result);
  const auto first_tuple = [&](const Product& product, Role role) {
    return alignment.fused(role).tuple_at(product[role].begin);
  };
  PerRole<int64_t> most = {};
  for (const Product& product : alignment.products()) {
    for (const Role role : {batch, rows, inner, columns}) {
      const int end = alignment.fused(role).tuple_at(product[role].end);
      most[role] = std::max<int64_t>(most[role], end - first_tuple(product, role));
    }
  }
  std::vector<BlockTable> tables;
  for (const auto& roles :
       {std::array{batch, rows, inner}, {batch, inner, columns}, {batch, rows, columns}}) {
    const int term = count(tables);
    BlockTable& table = tables.emplace_back(
        alignment.space(), term,
        Shape{count(alignment.products()), most[roles[0]], most[roles[1]], most[roles[2]]},
        alignment.space().term(term).indices);
    for (int q = 0; q < count(alignment.products()); ++q) {
      const Product& product = alignment.products()[q];
      alignment.for_each_block(
          product, roles, [&](const PerIndex<int>& segments, const PerRole<int>& tuples) {
            int64_t slot = q;
            for (const Role role : roles) {
              slot = slot * most[role] + tuples[role] - first_tuple(product, role);
            }
            table.set(slot, alignment.space(), segments,
                      alignment.is_negative(static_cast<TermId>(term), q, tuples));
          });
    }
  }
  return tables;
}

// The grid is (block of the result, block of the operand that adds to it).
std::vector<BlockTable> unary_tables(const Step& step) {
  const IndexSpace space({step.inputs[0], step.result});
  std::map<int64_t, std::vector<PerIndex<int>>> sources;
  int64_t most = 0;
  space.for_each_block(0, [&](const PerIndex<int>& segments) {
    PerIndex<int64_t> strides = {};
    auto& list = sources[space.locate(1, segments, strides)];
    list.push_back(segments);
    most = std::max<int64_t>(most, std::ssize(list));
  });
  BlockTable from(space, 0, {count(sources), most}, indices_of(std::array{space.term(0)}));
  BlockTable to(space, 1, {count(sources)}, space.term(1).indices);
  const StepSign sign(space);
  int64_t block = 0;
  for (const auto& [offset, list] : sources) {
    for (int i = 0; i < count(list); ++i)
      from.set(block * most + i, space, list[i], sign.is_negative(list[i]));
    to.set(block++, space, list[0], false);
  }
  return {from, to};
}

PlanTables plan_tables(std::string_view subscripts, const std::vector<const Tensor*>& tensors,
                       Tensor* out, Scalar alpha, Scalar beta, const Path& path) {
  std::vector<Operand> operands;
  std::vector<StructurePtr> structures;
  for (const Tensor* tensor : tensors) {
    operands.emplace_back(*tensor);
    structures.push_back(canonical(structure_of(*tensor)));
  }
  const auto plan = [&] {
    const DType dtype = make_request(subscripts, operands, {out, alpha, beta}).dtype;
    const Expression expression = plan_expression(
        subscripts, structures, out != nullptr ? canonical(structure_of(*out)) : nullptr, path);
    PlanTables result = {{}, expression.steps.back().result.structure, dtype};
    for (const Step& step : expression.steps) {
      result.steps.push_back(
          {step.values, step.inputs.size() == 1 ? unary_tables(step) : binary_tables(step)});
    }
    return result;
  };
  return within([&] { return call_text("einsum", subscripts); }, plan);
}

}  // namespace

void bind_block_tables(nb::module_& module) {
  nb::class_<BlockTable>(module, "BlockTable")
      .def_ro("grid", &BlockTable::grid)
      .def_ro("indices", &BlockTable::indices)
      .def_ro("padded", &BlockTable::padded)
      .def_ro("stored", &BlockTable::stored)
      .def_prop_ro("signs",
                   [](const BlockTable& table) {
                     return nb::ndarray<nb::numpy, const std::int8_t>(table.signs.data(),
                                                                      {table.signs.size()});
                   })
      .def_prop_ro("rows", [](const BlockTable& table) {
        const auto width = static_cast<std::size_t>(table.width());
        return nb::ndarray<nb::numpy, const int64_t>(table.rows.data(),
                                                     {table.rows.size() / width, width});
      });
  nb::class_<StepTables>(module, "StepTables")
      .def_ro("values", &StepTables::values)
      .def_ro("tables", &StepTables::tables);
  nb::class_<PlanTables>(module, "PlanTables")
      .def_ro("steps", &PlanTables::steps)
      .def_ro("dtype", &PlanTables::dtype)
      .def_prop_ro("outline",
                   [](const PlanTables& plan) { return outline(plan.result, plan.dtype); })
      .def("new_result",
           [](const PlanTables& plan) { return new_tensor(plan.result, plan.dtype); });
  module.def("plan_tables", plan_tables, "subscripts"_a, "operands"_a, "out"_a.none(), "alpha"_a,
             "beta"_a, "path"_a, nb::call_guard<Interruptible>());
}

}  // namespace symtensor::python
