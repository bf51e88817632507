# Apple's Clang comes without OpenMP, and Homebrew keeps its libomp off the usual paths.
if(APPLE AND NOT DEFINED OpenMP_ROOT AND NOT DEFINED ENV{OpenMP_ROOT})
  execute_process(COMMAND brew --prefix libomp OUTPUT_VARIABLE _symtensor_libomp ERROR_QUIET
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(APPEND CMAKE_PREFIX_PATH ${_symtensor_libomp})
endif()
