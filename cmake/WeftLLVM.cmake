# Finds LLVM and Clang 22, and defines weft_add_plugin(). Without them,
# WEFT_LLVM_VERSION stays empty.
#
# This asks llvm-config, because the CMake packages of LLVM and Clang demand
# tools and development libraries that Weft does not use.

set(WEFT_LLVM_CURE "On Debian, run: sudo apt-get install clang-22 \
libclang-22-dev llvm-22-dev lld-22. For an LLVM elsewhere, pass \
-DWEFT_LLVM_CONFIG=/path/to/llvm-config.")

function(weft_check_llvm_config result candidate)
  execute_process(COMMAND "${candidate}" --version OUTPUT_VARIABLE version)
  if(NOT version MATCHES "^${WEFT_LLVM_MAJOR}\\.")
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

find_program(WEFT_LLVM_CONFIG
  NAMES llvm-config-${WEFT_LLVM_MAJOR} llvm-config
  HINTS /usr/lib/llvm-${WEFT_LLVM_MAJOR}/bin
  VALIDATOR weft_check_llvm_config
  DOC "llvm-config of the LLVM that Weft plugs into")
set(usable "${WEFT_LLVM_CONFIG}")
weft_check_llvm_config(usable "${WEFT_LLVM_CONFIG}")
if(NOT usable)
  message(WARNING "Building Weft's runtime alone, because the plugins need LLVM \
${WEFT_LLVM_MAJOR}. ${WEFT_LLVM_CURE} -DWEFT_PLUGINS=OFF silences this.")
  return()
endif()

foreach(query version bindir includedir libdir)
  string(TOUPPER ${query} name)
  execute_process(COMMAND "${WEFT_LLVM_CONFIG}" --${query}
    OUTPUT_VARIABLE WEFT_LLVM_${name} OUTPUT_STRIP_TRAILING_WHITESPACE)
endforeach()
message(STATUS "Weft: LLVM ${WEFT_LLVM_VERSION} in ${WEFT_LLVM_LIBDIR}")

foreach(file
    "${WEFT_LLVM_BINDIR}/clang++"
    "${WEFT_LLVM_INCLUDEDIR}/llvm/Pass.h"
    "${WEFT_LLVM_INCLUDEDIR}/clang/Sema/Sema.h")
  if(NOT EXISTS "${file}")
    message(WARNING "Building Weft's runtime alone, because the plugins need \
${file}. ${WEFT_LLVM_CURE} -DWEFT_PLUGINS=OFF silences this.")
    set(WEFT_LLVM_VERSION "")
    return()
  endif()
endforeach()

# Links `target` to the named libraries of that LLVM and no other.
function(weft_link_llvm target)
  foreach(name ${ARGN})
    find_library(WEFT_LIBRARY_${name}
      NAMES ${name} lib${name}.so.${WEFT_LLVM_MAJOR}.1
      PATHS "${WEFT_LLVM_LIBDIR}" NO_DEFAULT_PATH)
    if(NOT WEFT_LIBRARY_${name})
      message(FATAL_ERROR "Weft needs lib${name}. ${WEFT_LLVM_CURE}")
    endif()
    target_link_libraries(${target} PRIVATE "${WEFT_LIBRARY_${name}}")
  endforeach()
  target_include_directories(${target} SYSTEM PRIVATE "${WEFT_LLVM_INCLUDEDIR}")
  target_compile_options(${target} PRIVATE -fno-exceptions -fno-rtti
    -fno-sanitize=all)
  target_link_options(${target} PRIVATE -fno-sanitize=all)
  target_compile_definitions(${target} PRIVATE
    WEFT_VERSION="${PROJECT_VERSION}")
endfunction()

# Every compilation loads the plugins, so they export next to nothing.
function(weft_add_plugin name)
  add_library(${name} MODULE ${ARGN})
  weft_link_llvm(${name} LLVM)
  target_compile_options(${name} PRIVATE $<$<BOOL:${WEFT_ASSERTIONS}>:-UNDEBUG>)
  target_link_options(${name} PRIVATE LINKER:-z,defs LINKER:--as-needed)
  set_target_properties(${name} PROPERTIES
    PREFIX ""
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON
    SKIP_BUILD_RPATH ON)
  weft_place(${name} ${WEFT_PRIVATE_DIR})
  install(TARGETS ${name} DESTINATION ${WEFT_PRIVATE_DIR})
endfunction()
