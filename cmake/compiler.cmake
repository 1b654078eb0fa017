# Compiler and linker options of Saltus's own targets. Of these, a user's plugin inherits only
# sanitizer_options.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The hot loops ask for vectorization themselves, and -O2 compiles sooner.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
add_compile_options(-Wall -Wextra -fopenmp-simd -fno-math-errno -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-fvect-cost-model=dynamic)
endif()

# A new warning of another compiler should not stop a user's build.
set(tested_compiler OFF)
if("${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^GNU 12\\.")
  set(tested_compiler ON)
endif()
option(SALTUS_WERROR "Treat compiler warnings as errors" ${tested_compiler})
if(SALTUS_WERROR)
  add_compile_options(-Werror)
endif()
if(SALTUS_SCALAR)
  add_compile_definitions(SALTUS_SCALAR)
endif()

set(sanitizer_options "")
if(SALTUS_SANITIZE)
  set(sanitizer_options -fsanitize=address,undefined -fno-sanitize-recover=undefined)
  add_compile_options(${sanitizer_options} -fno-omit-frame-pointer)
  add_link_options(${sanitizer_options})
  string(APPEND SALTUS_BUILD_TYPE "+sanitizers")
endif()
set(SALTUS_ASSERTIONS false)
if(SALTUS_SANITIZE OR deal_ii_build STREQUAL "DEBUG")
  set(SALTUS_ASSERTIONS true)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
endif()

# The default linker needs half a minute for the two hundred libraries behind deal.II.
include(CheckLinkerFlag)
foreach(linker lld gold)
  check_linker_flag(CXX -fuse-ld=${linker} SALTUS_HAVE_${linker})
  if(SALTUS_HAVE_${linker})
    add_link_options(-fuse-ld=${linker})
    break()
  endif()
endforeach()
add_link_options(LINKER:--as-needed)

# Precompiling these saves a second a file. .ci/lint does without, so it finds a missing #include.
set(common_headers <algorithm> <array> <cmath> <filesystem> <fstream> <functional> <map> <memory>
    <numeric> <optional> <span> <sstream> <string> <vector>)
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
endif()

find_program(SALTUS_CCACHE ccache)
if(SALTUS_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  # ccache takes -march=native for the same option everywhere: the macros tell processors apart.
  file(WRITE "${PROJECT_BINARY_DIR}/generated/processor_macros.txt" "${processor_macros}")
  set(CMAKE_CXX_COMPILER_LAUNCHER
      env "CCACHE_EXTRAFILES=${PROJECT_BINARY_DIR}/generated/processor_macros.txt"
          CCACHE_SLOPPINESS=pch_defines,time_macros)
  if(CMAKE_GENERATOR STREQUAL "Ninja")
    # Checkouts share their objects.
    list(APPEND CMAKE_CXX_COMPILER_LAUNCHER "CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}")
  endif()
  list(APPEND CMAKE_CXX_COMPILER_LAUNCHER "${SALTUS_CCACHE}")
endif()
