# saltus_add_plugin(<name> <source>...)
#
# Adds the target <name>, which builds the plugin library lib<name>.so.
function(saltus_add_plugin name)
  if(NOT ARGN)
    message(FATAL_ERROR "saltus_add_plugin(${name} <source>...) needs a source file.")
  endif()
  add_library(${name} MODULE ${ARGN})
  target_link_libraries(${name} PRIVATE Saltus::core)
  # Without a build type CMake does not optimize.
  target_compile_options(${name} PRIVATE $<$<CONFIG:>:-O2>)
endfunction()
