add_executable(first_contraction first_contraction.cpp)
target_link_libraries(first_contraction PRIVATE symtensor::symtensor symtensor_warnings)
add_test(NAME first_contraction COMMAND first_contraction)
set_tests_properties(first_contraction PROPERTIES PASS_REGULAR_EXPRESSION "every element is 50")

add_executable(dmrg dmrg.cpp)
target_link_libraries(dmrg PRIVATE symtensor::symtensor symtensor_warnings)
# The ground-state energy of 20 sites is -8.682473334399.
add_test(NAME dmrg COMMAND dmrg --length 20 --bond 128)
set_tests_properties(dmrg PROPERTIES PASS_REGULAR_EXPRESSION " -8\\.682473334(39|40)[0-9] [^\n]*\n$")
