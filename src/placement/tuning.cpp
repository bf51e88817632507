#include "placement/tuning.hpp"

namespace symtensor::detail {

Tuning& tuning() {
  static Tuning values;
  return values;
}

}  // namespace symtensor::detail
