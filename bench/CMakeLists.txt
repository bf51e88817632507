# Baselines for this machine alone, so -march=native is right here. Python loads them with ctypes.
add_library(bench_baselines MODULE machine.cpp block_loop.cpp)
target_compile_options(bench_baselines PRIVATE -O3 -march=native -ffp-contract=fast)
target_link_libraries(bench_baselines PRIVATE OpenMP::OpenMP_CXX symtensor_warnings)
