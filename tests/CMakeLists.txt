find_package(GTest QUIET)
if(NOT GTest_FOUND)
  message(FATAL_ERROR "The tests need GoogleTest (Debian: libgtest-dev and libgmock-dev). "
                      "Install it, or configure with -DSALTUS_TESTS=OFF.")
endif()

# The tests read frames with VTK and meshio, which the first Python on the path may lack.
if(NOT Python3_EXECUTABLE AND EXISTS /usr/bin/python3)
  execute_process(COMMAND /usr/bin/python3 -c "import meshio" RESULT_VARIABLE lacks_meshio
                  ERROR_QUIET)
  if(NOT lacks_meshio)
    set(Python3_EXECUTABLE /usr/bin/python3)
  endif()
endif()
find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
find_program(SALTUS_MPIEXEC NAMES "${DEAL_II_MPIEXEC}" mpiexec mpirun REQUIRED)

# For the small programs that some tests compile.
find_package(MPI REQUIRED COMPONENTS C)
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_options)
list(APPEND mpi_options -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX ${MPI_C_LIBRARIES})
list(JOIN mpi_options "|" mpi_options)
list(JOIN sanitizer_options " " sanitizer_words)

# The debug and sanitizer builds run up to 20 times as long, so all limits on time grow by that.
set(slowdown 1)
if(SALTUS_ASSERTIONS)
  set(slowdown 20)
endif()
math(EXPR timeout_seconds "1200 * ${slowdown}")

set(test_environment
  "SALTUS_SLOWDOWN=${slowdown}"
  "SALTUS_SANITIZER_OPTIONS=${sanitizer_words}"
  "SALTUS_MPI_OPTIONS=${mpi_options}"
  "SALTUS=${PROJECT_BINARY_DIR}/saltus"
  "SALTUS_SOURCE=${PROJECT_SOURCE_DIR}"
  "SALTUS_BUILD=${PROJECT_BINARY_DIR}"
  "MPIEXEC=${SALTUS_MPIEXEC}"
  PYTHONDONTWRITEBYTECODE=1
  # Open MPI: allow root and more ranks than cores, and look for no network.
  OMPI_ALLOW_RUN_AS_ROOT=1
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_ess_singleton_isolated=1
  OMPI_MCA_pml=ob1)
if(SALTUS_SANITIZE)
  # MPI keeps memory until the process ends.
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1)
endif()

# saltus_add_test(<name> <labels> <command>...)
function(saltus_add_test name labels)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES
    LABELS "${labels}" ENVIRONMENT "${test_environment}" TIMEOUT ${timeout_seconds})
endfunction()

# Unit tests run in a few shards, as loading the libraries takes longer than most of them.
file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE saltus_core saltus_dependencies GTest::gtest GTest::gmock)
target_include_directories(unit_tests PRIVATE "${PROJECT_BINARY_DIR}/generated")
target_compile_definitions(unit_tests PRIVATE "SALTUS_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
target_precompile_headers(unit_tests PRIVATE ${common_headers} <gmock/gmock.h>)
target_compile_options(unit_tests PRIVATE $<$<CONFIG:Release>:-O1>)
add_dependencies(unit_tests ${shipped_plugins})

set(shards 4)
foreach(shard RANGE 1 ${shards})
  saltus_add_test(unit_${shard} "unit;quick" unit_tests --gtest_brief=1)
  math(EXPR index "${shard} - 1")
  set_property(TEST unit_${shard} APPEND PROPERTY
    ENVIRONMENT GTEST_TOTAL_SHARDS=${shards} GTEST_SHARD_INDEX=${index})
endforeach()
saltus_add_test(unit_on_3_ranks "unit;quick" "${SALTUS_MPIEXEC}" -n 3 $<TARGET_FILE:unit_tests>
  --gtest_brief=1 "--gtest_filter=Parallel*:*/Parallel*.*")
set_tests_properties(unit_on_3_ranks PROPERTIES PROCESSORS 3)

# A script with the line "# ctest: slow" is left out of the quick tests.
file(GLOB scripts CONFIGURE_DEPENDS end_to_end/test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name "${script}" NAME_WE)
  file(STRINGS "${script}" slow REGEX "^# ctest: slow$")
  set(labels end_to_end)
  if(NOT slow)
    list(APPEND labels quick)
  endif()
  saltus_add_test(${name} "${labels}" "${Python3_EXECUTABLE}" -m unittest discover --verbose
    --start-directory "${CMAKE_CURRENT_SOURCE_DIR}/end_to_end" --pattern ${name}.py)
endforeach()

add_custom_target(benchmarks)
file(GLOB benchmark_sources CONFIGURE_DEPENDS benchmarks/*.cc)
foreach(source IN LISTS benchmark_sources)
  get_filename_component(name "${source}" NAME_WE)
  add_executable(benchmark_${name} EXCLUDE_FROM_ALL "${source}")
  target_link_libraries(benchmark_${name} PRIVATE saltus_core saltus_dependencies)
  set_target_properties(benchmark_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY benchmarks)
  add_dependencies(benchmarks benchmark_${name} ${shipped_plugins})
endforeach()

# Without SALTUS_FUZZ the fuzzers are objects that nothing builds, listed for clang-tidy's sake.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*_fuzz.cc)
if(SALTUS_FUZZ)
  include("${PROJECT_SOURCE_DIR}/cmake/fuzzers.cmake")
elseif(fuzz_sources)
  add_library(fuzz_objects OBJECT EXCLUDE_FROM_ALL ${fuzz_sources})
  target_link_libraries(fuzz_objects PRIVATE saltus_core saltus_dependencies)
endif()

# A test builds the tutorial outside the tree. Here it too is listed for clang-tidy's sake alone.
file(GLOB tutorial_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/doc/tutorial/*.cc")
add_library(tutorial_objects OBJECT EXCLUDE_FROM_ALL ${tutorial_sources})
target_link_libraries(tutorial_objects PRIVATE saltus_core saltus_dealii)
