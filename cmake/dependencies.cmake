# Defines saltus_dependencies: deal.II, the libraries it was built with, and nlohmann JSON.
# Trilinos, p4est, ARPACK, LAPACK, Gmsh and zlib come through deal.II, so that the program never
# holds two copies of one.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "No deal.II 9.4 or newer was found. Set DEAL_II_DIR to its installation "
                      "directory, or let ./quickstart install it.")
endif()
message(STATUS "Using deal.II ${DEAL_II_VERSION} in ${DEAL_II_PATH}")

foreach(feature MPI P4EST TRILINOS LAPACK ARPACK GMSH ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks ${feature}. Set DEAL_II_DIR to one "
                        "configured with -DDEAL_II_WITH_${feature}=ON.")
  endif()
endforeach()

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

# Not deal_ii_setup_target: its flags force C++17, debug information and loop unrolling.
add_library(saltus_dependencies INTERFACE IMPORTED)
target_include_directories(saltus_dependencies INTERFACE ${DEAL_II_INCLUDE_DIRS})
set(deal_ii_definitions ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${deal_ii_build}})
target_compile_definitions(saltus_dependencies INTERFACE ${deal_ii_definitions})
target_link_libraries(saltus_dependencies INTERFACE
  ${DEAL_II_TARGET_${deal_ii_build}} nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})

# The vectorized elementary functions of glibc.
include(CheckLibraryExists)
check_library_exists(mvec _ZGVbN2v_exp "" SALTUS_HAVE_LIBMVEC)
if(SALTUS_HAVE_LIBMVEC)
  target_link_libraries(saltus_dependencies INTERFACE mvec)
endif()
