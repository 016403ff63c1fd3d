add_library(WeftDriver OBJECT CommandLine.cpp FindClang.cpp Main.cpp)
weft_link_llvm(WeftDriver)
target_compile_definitions(WeftDriver PRIVATE
  WEFT_LLVM_BIN="${WEFT_LLVM_BINDIR}"
  WEFT_PRIVATE_DIR="${WEFT_PRIVATE_DIR}")

# The driver runs before every compilation. Loading libLLVM would cost it more
# than ten milliseconds, and libc half of one, so it is static where it can be.
# GNU ld would then warn of getpwnam, which LLVM calls only to expand "~user".
set(static -static "-B${WEFT_LLVM_BINDIR}" -fuse-ld=lld)
include(CheckLinkerFlag)
check_linker_flag(CXX "${static}" WEFT_CAN_LINK_STATICALLY)

# One page describes all the programs.
function(weft_add_manual name)
  install(FILES weft-clang.1 DESTINATION share/man/man1 RENAME ${name}.1)
endfunction()

function(weft_add_driver name mode)
  add_executable(${name} Identity.cpp $<TARGET_OBJECTS:WeftDriver>)
  weft_link_llvm(${name}
    clangOptions LLVMOption LLVMTargetParser LLVMSupport LLVMDemangle)
  if(WEFT_CAN_LINK_STATICALLY)
    target_link_options(${name} PRIVATE ${static})
  endif()
  target_link_options(${name} PRIVATE LINKER:--gc-sections)
  target_compile_definitions(${name} PRIVATE
    WEFT_TOOL_NAME="${name}" WEFT_DRIVER_MODE="${mode}")
  set_target_properties(${name} PROPERTIES SKIP_BUILD_RPATH ON)
  weft_place(${name} bin)
  install(TARGETS ${name} DESTINATION bin)
  weft_add_manual(${name})
endfunction()
weft_add_driver(weft-clang gcc)
weft_add_driver(weft-clang++ g++)

# CMake takes "weft-" for a toolchain prefix, and looks for these under it.
function(weft_add_tool_link name destination)
  set(link "${PROJECT_BINARY_DIR}/bin/weft-${name}")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  file(CREATE_LINK "${destination}" "${link}" SYMBOLIC)
  install(FILES "${link}" DESTINATION bin)
  weft_add_manual(weft-${name})
endfunction()
weft_add_tool_link(llvm-ar "${WEFT_LLVM_BINDIR}/llvm-ar")
weft_add_tool_link(llvm-ranlib "${WEFT_LLVM_BINDIR}/llvm-ranlib")
weft_add_tool_link(clang-scan-deps weft-clang++)

# A real Clang in the same directory would read these too, so a prefix that has
# one, or is the system's, goes without them.
foreach(name clang clang++)
  configure_file(tools.cfg "${PROJECT_BINARY_DIR}/bin/${name}.cfg" COPYONLY)
  install(CODE "set(file [[${PROJECT_BINARY_DIR}/bin/${name}.cfg]])")
  install(CODE [[
    if(NOT CMAKE_INSTALL_PREFIX MATCHES "^/?$|/usr(/local)?/?$" AND
        NOT EXISTS "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/bin/clang")
      file(INSTALL DESTINATION "${CMAKE_INSTALL_PREFIX}/bin" TYPE FILE FILES "${file}")
    endif()]])
endforeach()
