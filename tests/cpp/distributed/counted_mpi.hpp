// Counts the bytes that this rank sends, ScaLAPACK's too, through MPI's profiling interface.
#pragma once

#include <cstdint>

/// Since the program started. Reductions to all, which only carry the ranks' agreements, are left
/// out; a broadcast counts at its root, once per receiver.
std::int64_t bytes_sent();
/// The largest single message of an exchange since this was last called.
std::int64_t take_largest_message();
