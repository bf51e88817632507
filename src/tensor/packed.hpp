// The allowed blocks one after another, without holes: how a tensor goes to other ranks and files.
#pragma once

#include "symtensor/tensor.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// The same legs and rule in that order of elements, which the signs do not affect.
StructurePtr packed(const StructurePtr& structure);

/// The tensor in a canonical structure that allows the same blocks: a view if its elements lie that
/// way already, else a copy.
Tensor laid_out_as(const Tensor& tensor, const StructurePtr& structure);

/// The tensor's packed elements, to read.
Array packed_elements(const Tensor& tensor);

/// A tensor without memory, for what needs only its structure and type.
Tensor outline(StructurePtr structure, DType dtype);

}  // namespace symtensor::detail
