# Defines saltus_dependencies: deal.II, the libraries it was built with, nlohmann JSON and libpng.
# Trilinos, p4est, ARPACK, LAPACK and zlib come through deal.II, so that the program never holds two
# copies of one.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "No deal.II 9.4 or newer was found. Set DEAL_II_DIR to its installation "
                      "directory, or let ./quickstart install it.")
endif()
message(STATUS "Using deal.II ${DEAL_II_VERSION} in ${DEAL_II_PATH}")

set(missing "")
foreach(feature MPI P4EST TRILINOS LAPACK ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    list(APPEND missing ${feature})
  endif()
endforeach()
if(missing)
  list(JOIN missing ", " names)
  list(JOIN missing "=ON -DDEAL_II_WITH_" options)
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks ${names}. Set DEAL_II_DIR to one "
                      "configured with -DDEAL_II_WITH_${options}=ON.")
endif()

string(TOUPPER "${CMAKE_BUILD_TYPE}" deal_ii_build)
if(NOT deal_ii_build STREQUAL "DEBUG")
  set(deal_ii_build RELEASE)
endif()
string(TOLOWER ${deal_ii_build} SALTUS_BUILD_TYPE)
if(NOT deal_ii_build IN_LIST DEAL_II_BUILD_TYPES)
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} has no ${SALTUS_BUILD_TYPE} library. "
                      "Choose another CMAKE_BUILD_TYPE.")
endif()
if(NOT TARGET ${DEAL_II_TARGET_${deal_ii_build}})
  include("${DEAL_II_TARGET_CONFIG}")
endif()

find_package(nlohmann_json 3.9 QUIET)
if(NOT nlohmann_json_FOUND)
  message(FATAL_ERROR "nlohmann JSON 3.9 or newer was not found. Install it (Debian: "
                      "nlohmann-json3-dev), or add its directory to CMAKE_PREFIX_PATH.")
endif()

find_package(PNG 1.6 QUIET)
if(NOT PNG_FOUND)
  message(FATAL_ERROR "libpng 1.6 or newer, with its headers, was not found. Install it (Debian: "
                      "libpng-dev), or add its directory to CMAKE_PREFIX_PATH.")
endif()

# Not deal_ii_setup_target: its flags force C++17, debug information and loop unrolling.
add_library(saltus_dependencies INTERFACE IMPORTED)
target_include_directories(saltus_dependencies INTERFACE ${DEAL_II_INCLUDE_DIRS})
set(deal_ii_definitions ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${deal_ii_build}})
target_compile_definitions(saltus_dependencies INTERFACE ${deal_ii_definitions})
target_link_libraries(saltus_dependencies INTERFACE
  ${DEAL_II_TARGET_${deal_ii_build}} nlohmann_json::nlohmann_json PNG::PNG ${CMAKE_DL_LIBS})

# saltus_check(<result> <header> <preprocessor condition>)
# Sets <result> to whether the condition holds once the header is included.
include(CheckCXXSourceCompiles)
function(saltus_check result header condition)
  set(CMAKE_REQUIRED_LIBRARIES saltus_dependencies)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  # A failed check is repeated, so that installing what it names mends it.
  if(NOT ${result})
    unset(${result} CACHE)
  endif()
  check_cxx_source_compiles("#include <${header}>\n#if !(${condition})\n#error\n#endif" ${result})
endfunction()

# Newer versions of deal.II do without some of these.
foreach(need IN ITEMS
    "Trilinos' Epetra;Epetra_CrsMatrix.h" "Trilinos' EpetraExt;EpetraExt_MatrixMatrix.h"
    "Trilinos' Amesos with KLU;Amesos_Klu.h" "Trilinos' Ifpack;Ifpack.h"
    "Trilinos' ML;ml_MultiLevelPreconditioner.h" "Boost.Spirit;boost/spirit/home/x3.hpp"
    "Boost.Interval;boost/numeric/interval.hpp" "Boost.CRC;boost/crc.hpp"
    "Boost.Serialization;boost/archive/iterators/base64_from_binary.hpp")
  list(GET need 0 name)
  list(GET need 1 header)
  string(MAKE_C_IDENTIFIER "SALTUS_HAVE_${header}" found)
  saltus_check(${found} stddef.h "__has_include(<${header}>)")
  if(NOT ${found})
    list(APPEND missing "${name} (${header})")
  endif()
endforeach()
if(missing)
  list(JOIN missing ", " names)
  message(FATAL_ERROR "Saltus needs ${names}, which the deal.II in ${DEAL_II_PATH} does not bring. "
                      "Build deal.II on a Trilinos with those packages, and on a whole Boost.")
endif()

# saltus_optional(<name> <found> <what is lost without it>)
# Declares the option SALTUS_WITH_<name>, and turns it off unless the variable <found> is true.
macro(saltus_optional name found loss)
  option(SALTUS_WITH_${name} "Use ${name} if it is there" ON)
  if(NOT ${found})
    set(SALTUS_WITH_${name} OFF)
  endif()
  if(NOT SALTUS_WITH_${name})
    message(STATUS "Without ${name}: ${loss}")
  endif()
endmacro()

saltus_optional(ARPACK DEAL_II_WITH_ARPACK "there is no `saltus analyze`")

saltus_check(SALTUS_HAVE_MUMPS Amesos_config.h "defined(HAVE_AMESOS_MUMPS)")
saltus_optional(MUMPS SALTUS_HAVE_MUMPS "the direct solver is serial, and for small problems")

# DEAL_II_WITH_GMSH may stand for the program alone.
find_path(SALTUS_GMSH_INCLUDE_DIR gmsh.h HINTS ${DEAL_II_INCLUDE_DIRS} ENV GMSH_DIR
          PATH_SUFFIXES include)
find_library(SALTUS_GMSH_LIBRARY gmsh HINTS "${SALTUS_GMSH_INCLUDE_DIR}/.." PATH_SUFFIXES lib lib64)
set(have_gmsh OFF)
if(SALTUS_GMSH_INCLUDE_DIR AND SALTUS_GMSH_LIBRARY)
  set(have_gmsh ON)
endif()
saltus_optional(GMSH have_gmsh "mesh files must have elements of order 1")
if(SALTUS_WITH_GMSH)
  target_include_directories(saltus_dependencies INTERFACE "${SALTUS_GMSH_INCLUDE_DIR}")
  target_link_libraries(saltus_dependencies INTERFACE "${SALTUS_GMSH_LIBRARY}")
endif()
configure_file(cmake/optional_libraries.h.in generated/optional_libraries.h)

# The vectorized elementary functions of glibc.
include(CheckLibraryExists)
check_library_exists(mvec _ZGVbN2v_exp "" SALTUS_HAVE_LIBMVEC)
if(SALTUS_HAVE_LIBMVEC)
  target_link_libraries(saltus_dependencies INTERFACE mvec)
endif()
