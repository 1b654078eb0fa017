# Compiles for SALTUS_ARCH, and finds out what that means on this machine.

set(processor_options "")
set(processor_is_x86 OFF)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  set(processor_is_x86 ON)
  list(APPEND processor_options -mprefer-vector-width=512)
endif()
if(SALTUS_ARCH)
  list(APPEND processor_options -march=${SALTUS_ARCH})
endif()
add_compile_options(${processor_options})

execute_process(COMMAND "${CMAKE_CXX_COMPILER}" ${processor_options} -x c++ -dM -E /dev/null
                OUTPUT_VARIABLE processor_macros ERROR_VARIABLE complaint RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "The compiler does not know SALTUS_ARCH=${SALTUS_ARCH}:\n${complaint}")
endif()

# "native" reads the same on every processor. The fingerprint does not, so a build directory that
# is configured again on another one is rebuilt.
string(SHA1 processor_fingerprint "${processor_macros}")
string(SUBSTRING ${processor_fingerprint} 0 12 processor_fingerprint)
add_compile_definitions(SALTUS_PROCESSOR_FINGERPRINT=${processor_fingerprint})

# Compiles `target` for any x86-64 processor and gives it, in <required_instructions.inc>, a line
# SALTUS_REQUIRE("name") for each instruction set that the other targets may use.
function(saltus_check_processor_in target)
  set(instruction_sets sse3 ssse3 sse4.1 sse4.2 popcnt avx avx2 fma fma4 xop bmi bmi2 gfni
      avx512f avx512vl avx512bw avx512dq avx512cd avx512er avx512ifma avx512vbmi avx512vbmi2
      avx512vnni avx512bitalg avx512vpopcntdq)
  set(lines "")
  foreach(name IN LISTS instruction_sets)
    string(MAKE_C_IDENTIFIER ${name} macro)
    string(TOUPPER "__${macro}__" macro)
    if(processor_macros MATCHES "#define ${macro} ")
      string(APPEND lines "SALTUS_REQUIRE(\"${name}\")\n")
    endif()
  endforeach()
  file(GENERATE OUTPUT generated/required_instructions.inc CONTENT "${lines}")
  target_include_directories(${target} PRIVATE "${PROJECT_BINARY_DIR}/generated")
  if(processor_is_x86)
    target_compile_options(${target} PRIVATE -march=x86-64)
  endif()
endfunction()
