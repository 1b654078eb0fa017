cmake_minimum_required(VERSION 3.20)
project(Saltus VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Interior penalty finite elements for nonlinear parabolic problems")

# Raised when plugins have to be rebuilt.
set(SALTUS_PLUGIN_INTERFACE 2)

set(SALTUS_ARCH native CACHE STRING
    "The processor to compile for: native, x86-64-v3, x86-64, ...; empty for the compiler's own")
option(SALTUS_SCALAR "Use vectors of one lane, to measure what the wide ones gain" OFF)
option(SALTUS_TESTS "Build the tests" ON)
option(SALTUS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(SALTUS_FUZZ "Build the fuzzers of tests/fuzz (needs Clang)" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug links the debug library of deal.II" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/processor.cmake)
include(cmake/compiler.cmake)
include(cmake/add_plugin.cmake)
include(cmake/embed.cmake)

configure_file(cmake/config.h.in include/saltus/config.h @ONLY)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER core_sources EXCLUDE REGEX "/source/app/main\\.cc$")
add_library(saltus_core SHARED ${core_sources})
add_library(Saltus::core ALIAS saltus_core)
set_target_properties(saltus_core PROPERTIES EXPORT_NAME core)
target_compile_features(saltus_core PUBLIC cxx_std_20)
target_include_directories(saltus_core PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
  "$<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_options(saltus_core INTERFACE ${sanitizer_options})
target_link_options(saltus_core INTERFACE ${sanitizer_options})
target_link_libraries(saltus_core PRIVATE saltus_dependencies)
target_include_directories(saltus_core PRIVATE "${PROJECT_BINARY_DIR}/generated")
target_precompile_headers(saltus_core PRIVATE ${common_headers})
saltus_embed(source/app/plugin_kit plugin_kit.inc)

# What a plugin that includes deal.II's headers needs. They insist on the library's instructions.
add_library(saltus_dealii INTERFACE)
add_library(Saltus::dealii ALIAS saltus_dealii)
set_target_properties(saltus_dealii PROPERTIES EXPORT_NAME dealii)
target_include_directories(saltus_dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(saltus_dealii INTERFACE ${deal_ii_definitions})
target_compile_options(saltus_dealii INTERFACE ${processor_options} -fopenmp-simd)
get_target_property(deal_ii_library ${DEAL_II_TARGET_${deal_ii_build}} LOCATION)
target_link_libraries(saltus_dealii INTERFACE "${deal_ii_library}")

file(GLOB plugin_sources CONFIGURE_DEPENDS plugins/*/*.cc)
set(shipped_plugins "")
foreach(source IN LISTS plugin_sources)
  get_filename_component(name "${source}" NAME_WE)
  saltus_add_plugin(${name} "${source}")
  set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY plugins)
  list(APPEND shipped_plugins ${name})
endforeach()

add_executable(saltus source/app/main.cc)
target_link_libraries(saltus PRIVATE saltus_core)
saltus_check_processor_in(saltus)
add_dependencies(saltus ${shipped_plugins})
include(cmake/install.cmake)

if(SALTUS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
