# saltus_embed(<directory> <output>)
#
# Writes generated/<output> with one initializer {"name", "text"} for each file in <directory>.
function(saltus_embed directory output)
  file(GLOB files CONFIGURE_DEPENDS "${directory}/*")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(initializers "")
  foreach(file IN LISTS files)
    get_filename_component(name "${file}" NAME)
    file(READ "${file}" text)
    string(APPEND initializers "{\"${name}\", R\"embedded(${text})embedded\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT "generated/${output}" CONTENT "@initializers@" @ONLY)
endfunction()
