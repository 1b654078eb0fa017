# The installed tree, the CMake package and the Debian package.

# Every path from one installed file to another is relative, so that the tree can be moved.
file(RELATIVE_PATH bin_to_lib "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
set_target_properties(saltus PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
set_target_properties(saltus_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
set_target_properties(${shipped_plugins} PROPERTIES INSTALL_RPATH "$ORIGIN/../..")

install(TARGETS saltus saltus_core saltus_dealii EXPORT SaltusTargets)
install(TARGETS ${shipped_plugins} DESTINATION "${CMAKE_INSTALL_LIBDIR}/saltus/plugins")
install(DIRECTORY include/saltus "${PROJECT_BINARY_DIR}/include/saltus" TYPE INCLUDE)
# Side by side as in the source tree, which keeps the manual's links whole.
install(DIRECTORY doc prm DESTINATION "${CMAKE_INSTALL_DATADIR}/saltus")
install(FILES README.md DESTINATION "${CMAKE_INSTALL_DATADIR}/saltus")

# The build directory is a CMake package too.
include(CMakePackageConfigHelpers)
write_basic_package_version_file(SaltusConfigVersion.cmake COMPATIBILITY SameMajorVersion)
export(EXPORT SaltusTargets NAMESPACE Saltus::)
configure_file(cmake/SaltusConfig.cmake . COPYONLY)
configure_file(cmake/add_plugin.cmake . COPYONLY)

set(package_directory "${CMAKE_INSTALL_LIBDIR}/cmake/Saltus")
install(EXPORT SaltusTargets NAMESPACE Saltus:: DESTINATION "${package_directory}")
install(FILES cmake/SaltusConfig.cmake cmake/add_plugin.cmake
              "${PROJECT_BINARY_DIR}/SaltusConfigVersion.cmake"
        DESTINATION "${package_directory}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME saltus)
set(CPACK_PACKAGE_CONTACT "The Saltus project")
set(CPACK_STRIP_FILES ON)
set(CPACK_PROJECT_CONFIG_FILE "${PROJECT_SOURCE_DIR}/cmake/check_package.cmake")
set(CPACK_SALTUS_ARCH "${SALTUS_ARCH}")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Solves diffusion-convection-reaction and obstacle problems given in a text file.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps adds all linked libraries, with their versions. Open MPI also starts a program of
# openmpi-bin, even for one rank.
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-serial, cmake, make, g++")
include(CPack)
