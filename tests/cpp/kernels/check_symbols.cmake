# Each object of kernels may export its table and nothing else. A function that it shared with other
# objects could be linked in for all of them, with instructions that the CPU lacks.
foreach(object IN LISTS OBJECTS)
  execute_process(COMMAND ${NM} --demangle --defined-only --extern-only ${object}
                  OUTPUT_VARIABLE symbols OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX REPLACE "[^\n]*__odr_asan[^\n]*\n?" "" symbols "${symbols}")
  if(NOT symbols MATCHES "^[0-9a-f]+ [DR] symtensor::detail::[a-z0-9]+_kernels\n?$")
    message(FATAL_ERROR "${object} exports more than its table:\n${symbols}")
  endif()
endforeach()
