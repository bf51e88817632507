// What OpenBLAS needs beyond the standard calls. With another BLAS, all of this does nothing.
#pragma once

namespace symtensor::detail {

bool is_openblas();

/// While one lives, BLAS runs each call on one thread, so that ours can share out the calls.
/// OpenBLAS with its own threads has to be told; MKL sees OpenMP's region by itself.
class SerialBlas {
 public:
  SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
  ~SerialBlas();
};

/// The right for some threads to call BLAS at once. OpenBLAS needs a large buffer for each, and
/// tries for ever if it cannot get one. So where memory is capped, it is made to get them now.
class BlasCallers {
 public:
  /// Throws OutOfMemory if there is no room even for one.
  explicit BlasCallers(int wanted);
  BlasCallers(const BlasCallers&) = delete;
  BlasCallers& operator=(const BlasCallers&) = delete;
  ~BlasCallers();

  int threads() const { return threads_; }

 private:
  int threads_;
};

/// OpenBLAS exits if one of its small allocations fails. This throws OutOfMemory if one might.
void require_room_for_blas();

}  // namespace symtensor::detail
