// What must hold of every tensor that the library accepts.
#pragma once

#include <cmath>
#include <sstream>
#include <symtensor/symtensor.hpp>

#include "input.hpp"
#include "io/format.hpp"
#include "memory_archive.hpp"

inline void exercise(const symtensor::Tensor& model) {
  namespace st = symtensor;
  std::ostringstream() << model;
  double dense_size = 1;
  for (const st::Leg& leg : model.legs()) dense_size *= std::max(1.0, 1.0 * leg.size());
  if (dense_size > 5000) return;

  st::Tensor tensor = st::zeros_like(model, st::DType::float64);
  st::assign(tensor, st::random(model.legs(), model.total(), st::DType::float64, 1));
  const st::Tensor dense = st::array(tensor.to_dense());
  require(st::allclose(st::from_dense(dense.array(), tensor.legs(), tensor.total()), tensor, 0, 0),
          "the dense form gives the tensor back");
  require(st::allclose(st::array(tensor.transpose().conj().to_dense()), dense.transpose(), 0, 0),
          "a conjugate transpose has the same elements");
  const double square = std::pow(st::norm(dense), 2);
  require(std::abs(st::vdot(tensor, tensor) - square) <= 1e-10 * square, "vdot gives the norm");

  MemoryArchive archive;
  st::detail::write_tensor(archive, tensor);
  const st::Tensor loaded = st::detail::read_tensor(archive);
  require(loaded.legs() == tensor.legs() && st::allclose(loaded, tensor, 0, 0),
          "what is stored comes back");
}
