# The files by which other builds find Weft, and the packages.

include(CMakePackageConfigHelpers)
configure_file(cmake/WeftConfig.cmake.in WeftConfig.cmake @ONLY)
configure_file(cmake/weft.pc.in weft.pc @ONLY)
write_basic_package_version_file(WeftConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion)
install(FILES cmake/WeftTargets.cmake "${PROJECT_BINARY_DIR}/WeftConfig.cmake"
  "${PROJECT_BINARY_DIR}/WeftConfigVersion.cmake" DESTINATION lib/cmake/Weft)
install(FILES "${PROJECT_BINARY_DIR}/weft.pc" DESTINATION lib/pkgconfig)
install(FILES LICENSE README.md DESTINATION share/doc/weft)
install(DIRECTORY docs examples DESTINATION share/doc/weft)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()
set(CPACK_GENERATOR DEB TGZ)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_NAME weft)
set(CPACK_PACKAGE_CONTACT "Weft maintainers <weft@example.org>" CACHE STRING
  "Name and address of whoever makes the packages")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Weft is stock Clang with two plugins, and a thin runtime that provides
std::fiber_context and a switch for C. A switch becomes one indirect jump
that saves only the values live across it.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libc6-dev)
set(CPACK_PRE_BUILD_SCRIPTS "${CMAKE_CURRENT_LIST_DIR}/WeftDebFiles.cmake")
file(WRITE "${PROJECT_BINARY_DIR}/conffiles" "/etc/gdb/gdbinit.d/weft.py\n")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${PROJECT_BINARY_DIR}/conffiles")
if(WEFT_LLVM_VERSION)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  foreach(package clang lld llvm)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", ${package}-${WEFT_LLVM_MAJOR}")
  endforeach()
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS clang-tools-${WEFT_LLVM_MAJOR})
endif()
include(CPack)
