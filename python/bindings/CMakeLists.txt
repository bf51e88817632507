find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS NOMINSIZE NOSTRIP module.cpp arrays.cpp symmetry.cpp tensor.cpp
                    einsum.cpp linalg.cpp block_tables.cpp)
target_link_libraries(_core PRIVATE symtensor_warnings)
target_include_directories(_core PRIVATE ${PROJECT_SOURCE_DIR}/src)
if(SYMTENSOR_PYTHON_LINKS_BLAS)
  target_link_libraries(_core PRIVATE symtensor)
else()
  target_sources(_core PRIVATE scipy_provider.cpp)
  target_link_libraries(_core PRIVATE symtensor_core symtensor_kernels)
endif()

install(TARGETS _core LIBRARY DESTINATION symtensor COMPONENT python)
