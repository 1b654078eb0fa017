# saltus_add_plugin(<name> [DEAL_II] <source>...)
#
# Adds the target <name>, which builds the plugin library lib<name>.so. With DEAL_II, the sources
# can use the deal.II that Saltus was built on.
function(saltus_add_plugin name)
  cmake_parse_arguments(PARSE_ARGV 1 plugin DEAL_II "" "")
  if(NOT plugin_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "saltus_add_plugin(${name} <source>...) needs a source file.")
  endif()
  add_library(${name} MODULE ${plugin_UNPARSED_ARGUMENTS})
  target_link_libraries(${name} PRIVATE Saltus::core)
  if(plugin_DEAL_II)
    target_link_libraries(${name} PRIVATE Saltus::dealii)
  endif()
  # Without a build type CMake does not optimize.
  target_compile_options(${name} PRIVATE $<$<CONFIG:>:-O2>)
endfunction()
