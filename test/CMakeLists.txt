find_program(WEFT_LIT NAMES lit-${WEFT_LLVM_MAJOR} lit
  HINTS "${WEFT_LLVM_BINDIR}")
if(NOT WEFT_LIT)
  message(STATUS "Weft: no tests without lit (Debian: llvm-22-tools)")
  return()
endif()

# Not built by default, so that a plain build stays short; ctest builds it.
add_library(Sabotage MODULE EXCLUDE_FROM_ALL fuzz/Inputs/Sabotage.cpp)
weft_link_llvm(Sabotage LLVM)
set_target_properties(Sabotage PROPERTIES PREFIX "")
set(escape_of _ZNK4weft11PointerFlow8escapeOfERKN4llvm5ValueE)
add_library(NoEscapes MODULE EXCLUDE_FROM_ALL fuzz/Inputs/NoEscapes.cpp
  $<TARGET_OBJECTS:WeftPass>)
weft_link_llvm(NoEscapes LLVM)
target_include_directories(NoEscapes PRIVATE ../llvm-pass)
target_compile_definitions(NoEscapes PRIVATE ESCAPE_OF="${escape_of}")
target_link_options(NoEscapes PRIVATE LINKER:--wrap=${escape_of})
set_target_properties(NoEscapes PROPERTIES PREFIX "")
add_test(NAME build-sabotage COMMAND "${CMAKE_COMMAND}"
  --build "${PROJECT_BINARY_DIR}" --target Sabotage NoEscapes)
set_tests_properties(build-sabotage PROPERTIES FIXTURES_SETUP sabotage)

configure_file(lit.site.cfg.py.in lit.site.cfg.py @ONLY)
foreach(suite clang-builtins llvm-pass runtime boost packaging docs fuzz options)
  add_test(NAME ${suite}
    COMMAND "${WEFT_LIT}" -sv --show-unsupported
      "${CMAKE_CURRENT_BINARY_DIR}/${suite}")
endforeach()
set_tests_properties(fuzz PROPERTIES FIXTURES_REQUIRED sabotage)

foreach(arch ${WEFT_CROSS_TARGETS})
  add_test(NAME ${arch}
    COMMAND "${WEFT_LIT}" -sv --show-unsupported -Darch=${arch}
      llvm-pass/execution runtime fuzz/random.test options)
endforeach()
