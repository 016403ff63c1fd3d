# Run by CPack: adds what lies outside the prefix, and so only in the Debian
# package.

if(CPACK_GENERATOR STREQUAL DEB)
  configure_file(
    "${CMAKE_CURRENT_LIST_DIR}/../runtime/debugger/weft_gdb_autoload.py"
    "${CPACK_TEMPORARY_DIRECTORY}/etc/gdb/gdbinit.d/weft.py"
    COPYONLY NO_SOURCE_PERMISSIONS)
endif()
