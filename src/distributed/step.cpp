#include "distributed/step.hpp"

#include "distributed/structure.hpp"
#include "tensor/blockwise.hpp"

namespace symtensor::detail {

std::pair<Target, Write> Destination::open(Collective& call, bool writes_once) {
  const bool is_new = !share;
  Target target;
  call.run([&] {
    if (is_new) {
      share = new_share(call, structure, dtype, writes_once ? Contents::any : Contents::zeros);
    }
    target = storage_of(*share).write();
  });
  Write write = Write::overwrite;
  call.attempt([&] {
    write = apply_beta(*structure_of(*share), target, beta);
    if (!is_new && !writes_once && beta == 0.0) fill(Traversal::flat(share->size()), target, 0.0);
  });
  return {target, writes_once ? write : Write::add};
}

}  // namespace symtensor::detail
