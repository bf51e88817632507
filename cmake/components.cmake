# The optional components. Each of their options is AUTO (build it if it can be), ON or OFF.

# Sets `found` to whether the component is to be built, given whether all that it needs is there.
function(decide option available needs found)
  if(NOT ${available} AND NOT ${option} STREQUAL "AUTO")
    message(FATAL_ERROR "${option} is ${${option}}, but it needs ${needs}")
  elseif(NOT ${available})
    message(STATUS "Building without ${option}, which needs ${needs}")
  endif()
  set(${found} ${${available}} PARENT_SCOPE)
endfunction()

set(has_mpi OFF)
if(SYMTENSOR_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    # By name, since the CMake package of Debian's ScaLAPACK is broken. Debian has one for each MPI,
    # and the wrong one crashes. The other MPIs share the binary interface of MPICH.
    include(CheckCXXSymbolExists)
    set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_CXX)
    check_cxx_symbol_exists(OPEN_MPI mpi.h mpi_is_open_mpi)
    unset(CMAKE_REQUIRED_LIBRARIES)
    set(scalapack_names scalapack-mpich scalapack)
    if(mpi_is_open_mpi)
      set(scalapack_names scalapack-openmpi scalapack)
    endif()
    find_library(SCALAPACK_LIBRARY NAMES ${scalapack_names}
                 DOC "ScaLAPACK with BLACS, built for the same MPI; may be a list")
  endif()
  if(MPI_CXX_FOUND AND SCALAPACK_LIBRARY)
    set(has_mpi ON)
  endif()
  decide(SYMTENSOR_MPI has_mpi
         "MPI, and a ScaLAPACK for the same (Debian: libopenmpi-dev libscalapack-openmpi-dev)" has_mpi)
endif()

# Cyclops is in no package registry, so it is taken only from where the user says.
if(NOT CTF_ROOT)
  set(CTF_ROOT "$ENV{CTF_ROOT}")
endif()
if(CTF_ROOT)
  if(NOT has_mpi)
    message(FATAL_ERROR "CTF_ROOT is set, but the Cyclops engine needs the MPI component too")
  endif()
  find_path(ctf_include ctf.hpp PATHS ${CTF_ROOT}/include NO_DEFAULT_PATH NO_CACHE)
  find_library(ctf_library ctf PATHS ${CTF_ROOT} PATH_SUFFIXES lib lib64 lib_shared
               NO_DEFAULT_PATH NO_CACHE)
  if(NOT ctf_include OR NOT ctf_library)
    message(FATAL_ERROR "CTF_ROOT is ${CTF_ROOT}, which lacks include/ctf.hpp or lib/libctf")
  endif()
  find_package(LAPACK REQUIRED)
endif()

set(has_hdf5 OFF)
if(SYMTENSOR_HDF5)
  include(CheckLanguage)
  check_language(C)  # FindHDF5 needs it.
  if(CMAKE_C_COMPILER)
    enable_language(C)
    find_package(HDF5 1.10.5 QUIET COMPONENTS C)
    find_package(ZLIB QUIET)
  endif()
  if(HDF5_FOUND AND ZLIB_FOUND)
    set(has_hdf5 ON)
  endif()
  decide(SYMTENSOR_HDF5 has_hdf5 "HDF5 1.10.5 or later, and zlib (Debian: libhdf5-dev)" has_hdf5)
endif()
