include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/symtensor)

foreach(library symtensor symtensor_mpi symtensor_hdf5 symtensor_mpi_hdf5)
  if(TARGET ${library})
    install(TARGETS ${library} EXPORT ${library})
    install(EXPORT ${library} NAMESPACE symtensor:: FILE ${library}-targets.cmake
            DESTINATION ${package_folder})
  endif()
endforeach()
install(DIRECTORY include/symtensor TYPE INCLUDE)

write_basic_package_version_file(symtensor-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/symtensor-config.cmake cmake/openmp_on_macos.cmake
              ${PROJECT_BINARY_DIR}/symtensor-config-version.cmake
        DESTINATION ${package_folder})
