# find_package(Saltus) provides saltus_add_plugin(), the libraries Saltus::core and Saltus::dealii,
# and the program Saltus::saltus.

include("${CMAKE_CURRENT_LIST_DIR}/SaltusTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/add_plugin.cmake")
