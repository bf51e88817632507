find_package(GTest REQUIRED)

add_executable(symtensor_tests algebra_test.cpp einsum_test.cpp engine_test.cpp errors_test.cpp
                               linalg_test.cpp oracle.cpp tensor_test.cpp wide_kernels.cpp)
target_link_libraries(symtensor_tests PRIVATE symtensor::symtensor symtensor_warnings
                                              OpenMP::OpenMP_CXX GTest::gtest_main)
target_include_directories(symtensor_tests PRIVATE ${PROJECT_SOURCE_DIR}/src)
# Emulated vectors are slow to optimise, and only their results matter.
set_source_files_properties(wide_kernels.cpp PROPERTIES COMPILE_OPTIONS "-O1;-Wno-psabi")
target_compile_options(symtensor_tests PRIVATE -O1)
set_source_files_properties(oracle.cpp PROPERTIES COMPILE_OPTIONS "-O3")
add_test(NAME library COMMAND symtensor_tests --gtest_brief=1)

add_test(NAME kernel_symbols
         COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} "-DOBJECTS=$<TARGET_OBJECTS:symtensor_kernels>" -P
                 ${CMAKE_CURRENT_SOURCE_DIR}/check_kernel_symbols.cmake)
