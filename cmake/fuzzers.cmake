# The target `fuzzers`: one libFuzzer program for each of fuzz_sources.

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  message(FATAL_ERROR "SALTUS_FUZZ needs Clang: configure with `cmake --preset fuzz`.")
endif()

# Only the parts that read a user's files are compiled, which saves most of the build.
set(parser_sources ${core_sources})
list(FILTER parser_sources INCLUDE REGEX "/source/(base|expression|input|mesh)/")
add_library(saltus_parsers STATIC ${parser_sources})
target_include_directories(saltus_parsers PUBLIC
  "$<TARGET_PROPERTY:saltus_core,INTERFACE_INCLUDE_DIRECTORIES>")
target_include_directories(saltus_parsers PRIVATE "${PROJECT_BINARY_DIR}/generated")
target_compile_options(saltus_parsers PUBLIC -fsanitize=fuzzer-no-link)
target_link_libraries(saltus_parsers PUBLIC saltus_dependencies)

add_custom_target(fuzzers)
foreach(source IN LISTS fuzz_sources)
  get_filename_component(name "${source}" NAME_WE)
  add_executable(${name} "${source}")
  target_link_libraries(${name} PRIVATE saltus_parsers)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
