# The kernels: one translation unit per instruction set, optimised in every build type.
add_library(symtensor_kernels OBJECT engine/kernels/portable.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_sources(symtensor_kernels PRIVATE engine/kernels/avx2.cpp engine/kernels/avx512.cpp)
  set_source_files_properties(engine/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(engine/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS
                              "-mavx512f;-mavx512vl;-mavx2;-mfma;-mprefer-vector-width=512")
endif()
target_compile_options(symtensor_kernels PRIVATE -O3 -ffp-contract=fast -fno-exceptions)
target_include_directories(symtensor_kernels PRIVATE .)
target_link_libraries(symtensor_kernels PRIVATE symtensor_warnings)

# Everything else but the source of BLAS, which the library and the Python module each add.
add_library(
  symtensor_core OBJECT
  support/memory.cpp
  support/parallel.cpp
  symmetry/fusion.cpp
  symmetry/group.cpp
  symmetry/lattice.cpp
  symmetry/leg.cpp
  symmetry/rule.cpp
  symmetry/sectors.cpp
  symmetry/symmetry.cpp
  symmetry/trellis.cpp
  tensor/algebra.cpp
  tensor/array.cpp
  tensor/blockwise.cpp
  tensor/creation.cpp
  tensor/dense.cpp
  tensor/elementwise_binary.cpp
  tensor/elementwise_unary.cpp
  tensor/reduced_form.cpp
  tensor/reshape.cpp
  tensor/storage.cpp
  tensor/structure.cpp
  tensor/tensor.cpp
  tensor/transposition.cpp
  tensor/traversal.cpp
  tensor/views.cpp
  plan/alignment.cpp
  plan/expression.cpp
  plan/index_space.cpp
  plan/inference.cpp
  plan/network.cpp
  plan/order.cpp
  plan/subscripts.cpp
  fortran/blas.cpp
  fortran/lapack.cpp
  engine/aligned_form.cpp
  engine/blas.cpp
  engine/blocking.cpp
  engine/cache.cpp
  engine/einsum.cpp
  engine/explain.cpp
  engine/isa.cpp
  engine/lookahead.cpp
  engine/native.cpp
  engine/products.cpp
  engine/program.cpp
  engine/request.cpp
  engine/runtime.cpp
  engine/schedule.cpp
  engine/streaming.cpp
  engine/window.cpp
  linalg/decompositions.cpp
  linalg/matrix.cpp
  linalg/truncation.cpp)
target_include_directories(symtensor_core PUBLIC . ../include)
target_compile_definitions(symtensor_core PRIVATE SYMTENSOR_VERSION="${PROJECT_VERSION}")
target_link_libraries(symtensor_core PUBLIC OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS} PRIVATE symtensor_warnings)
# Lets the compiler inline across the library although it may end up in a shared object.
target_compile_options(symtensor_core PRIVATE -fno-semantic-interposition)

add_library(symtensor fortran/linked.cpp $<TARGET_OBJECTS:symtensor_core>
                      $<TARGET_OBJECTS:symtensor_kernels>)
add_library(symtensor::symtensor ALIAS symtensor)
target_compile_features(symtensor PUBLIC cxx_std_20)
target_include_directories(symtensor PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> PRIVATE .)
target_link_libraries(symtensor PRIVATE OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})

find_package(LAPACK QUIET)
set(blas_name none)
if(LAPACK_FOUND)
  include(CheckCXXSourceCompiles)
  set(CMAKE_REQUIRED_LIBRARIES ${BLAS_LIBRARIES})
  check_cxx_source_compiles("extern \"C\" void dgemm_batch_(); int main() { dgemm_batch_(); }"
                            SYMTENSOR_HAS_GEMM_BATCH)
  target_link_libraries(symtensor PRIVATE LAPACK::LAPACK)
  target_compile_definitions(symtensor PRIVATE SYMTENSOR_HAS_BLAS
                             $<$<BOOL:${SYMTENSOR_HAS_GEMM_BATCH}>:SYMTENSOR_HAS_GEMM_BATCH>)
  list(GET BLAS_LIBRARIES 0 blas_path)
  get_filename_component(blas_name ${blas_path} NAME_WE)
  if(SYMTENSOR_HAS_GEMM_BATCH)
    string(APPEND blas_name ", batched")
  endif()
endif()
target_compile_definitions(symtensor PRIVATE SYMTENSOR_BLAS_NAME="${blas_name}")
