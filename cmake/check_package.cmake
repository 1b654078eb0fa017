# Read by CPack before it makes a package.

if(CPACK_SALTUS_ARCH STREQUAL "native")
  message(WARNING "This package will run only on processors like this machine's. "
                  "`cmake --preset package` configures a portable one.")
endif()
