# Run by CPack: adds what only the Debian package has.

if(NOT CPACK_GENERATOR STREQUAL DEB)
  return()
endif()
set(debian "${CMAKE_CURRENT_LIST_DIR}/debian")
set(share "${CPACK_TEMPORARY_DIRECTORY}/usr/share")

configure_file(
  "${CMAKE_CURRENT_LIST_DIR}/../runtime/debugger/weft_gdb_autoload.py"
  "${CPACK_TEMPORARY_DIRECTORY}/etc/gdb/gdbinit.d/weft.py"
  COPYONLY NO_SOURCE_PERMISSIONS)
configure_file("${debian}/copyright" "${share}/doc/weft/copyright"
  COPYONLY NO_SOURCE_PERMISSIONS)
configure_file("${debian}/lintian-overrides" "${share}/lintian/overrides/weft"
  COPYONLY NO_SOURCE_PERMISSIONS)
string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
configure_file("${debian}/changelog.in" "${share}/doc/weft/changelog"
  @ONLY NO_SOURCE_PERMISSIONS)

# Debian's policy wants these compressed.
file(GLOB pages "${share}/man/man1/*.1")
execute_process(COMMAND gzip -9n "${share}/doc/weft/changelog" ${pages}
  COMMAND_ERROR_IS_FATAL ANY)
