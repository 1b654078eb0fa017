# find_package(Saltus) provides saltus_add_plugin(), the library Saltus::core and the program
# Saltus::saltus.

include("${CMAKE_CURRENT_LIST_DIR}/SaltusTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/add_plugin.cmake")
