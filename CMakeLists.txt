cmake_minimum_required(VERSION 3.22)
project(symtensor VERSION 0.1.0 LANGUAGES CXX)

option(SYMTENSOR_PYTHON "Build the Python module" OFF)
option(SYMTENSOR_PYTHON_LINKS_BLAS "Give the Python module the BLAS found here, not SciPy's" OFF)
option(SYMTENSOR_DEVELOPER "Build tests, examples and benchmarks, with warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(OpenMP REQUIRED COMPONENTS CXX)

add_library(symtensor_warnings INTERFACE)
target_compile_options(symtensor_warnings INTERFACE -Wall -Wextra -Wpedantic
                       $<$<BOOL:${SYMTENSOR_DEVELOPER}>:-Werror>)

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 takes `"text" + std::string` for an overlapping copy (its bug 105651).
  target_compile_options(symtensor_warnings INTERFACE -Wno-restrict)
endif()

add_subdirectory(src)
if(SYMTENSOR_PYTHON)
  add_subdirectory(python/bindings)
endif()
if(SYMTENSOR_DEVELOPER)
  enable_testing()
  add_subdirectory(tests/cpp)
  add_subdirectory(examples)
  add_subdirectory(bench)
endif()
