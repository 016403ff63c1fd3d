find_program(WEFT_LIT NAMES lit-${WEFT_LLVM_MAJOR} lit
  HINTS "${WEFT_LLVM_BINDIR}")
if(NOT WEFT_LIT)
  message(STATUS "Weft: no tests without lit (Debian: llvm-22-tools)")
  return()
endif()

configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)
foreach(suite clang-builtins llvm-pass runtime)
  add_test(NAME ${suite}
    COMMAND "${WEFT_LIT}" -sv --show-unsupported
      "${CMAKE_CURRENT_BINARY_DIR}/${suite}")
endforeach()
