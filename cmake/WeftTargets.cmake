# Defines Weft::weft and Weft::boost_context on a tree that is laid out like an
# installation. find_package and add_subdirectory both end up here.
#
# Reads WEFT_LLVM_VERSION and WEFT_LLVM_BINDIR, which are empty without plugins.

function(weft_define_targets prefix)
  set(private "${prefix}/lib/weft")
  add_library(Weft::weft INTERFACE IMPORTED GLOBAL)
  add_library(Weft::boost_context INTERFACE IMPORTED GLOBAL)
  # Boost code may be older than C++20, so the two share only this.
  add_library(Weft::core INTERFACE IMPORTED GLOBAL)
  target_link_libraries(Weft::weft INTERFACE Weft::core)
  target_link_libraries(Weft::boost_context INTERFACE Weft::core)
  target_compile_features(Weft::weft INTERFACE cxx_std_20)

  macro(compile_with target)
    target_compile_options(${target} INTERFACE
      "$<$<COMPILE_LANGUAGE:CXX>:${ARGN}>")
  endmacro()

  if(CMAKE_CXX_COMPILER MATCHES "weft-clang\\+\\+$")
    compile_with(Weft::boost_context -fweft-boost)
    target_link_options(Weft::boost_context INTERFACE -fweft-boost)
    return()
  endif()

  set(archives "${private}/${CMAKE_SYSTEM_PROCESSOR}-linux-gnu")
  if(NOT EXISTS "${archives}")
    set(archives "${prefix}/lib")
  endif()
  target_include_directories(Weft::core INTERFACE "${private}/include")
  target_link_libraries(Weft::core INTERFACE "${archives}/libweft.a")
  # For -fsanitize=leak. See runtime/src/tools/lsan_options.cpp.
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    target_link_options(Weft::core INTERFACE
      LINKER:--wrap=__lsan_default_options
      LINKER:--undefined=__wrap___lsan_default_options)
  endif()
  # As an option it comes before every -isystem, and so before Boost's headers.
  compile_with(Weft::boost_context "-I${private}/boost")
  target_link_options(Weft::boost_context INTERFACE
    "SHELL:-Wl,--whole-archive \"${archives}/libweft_boost.a\" -Wl,--no-whole-archive"
    "SHELL:-Xlinker \"${private}/fcontext.ld\""
    "LINKER:--export-dynamic-symbol=*fcontext*"
    "LINKER:--export-dynamic-symbol=__weft_v1_link_with_fweft_boost")
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_compile_definitions(Weft::boost_context INTERFACE
      "$<$<NOT:$<BOOL:$<TARGET_PROPERTY:WEFT_NO_FENV>>>:WEFT_FENV=1>")
  endif()

  string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${WEFT_LLVM_VERSION}")
  string(REGEX MATCH "^[0-9]+\\.[0-9]+" found "${CMAKE_CXX_COMPILER_VERSION}")
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang OR NOT found STREQUAL wanted)
    if(wanted)
      set(reason "the plugins need Clang ${wanted}, not \
${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
    else()
      set(reason "this build has no plugins")
    endif()
    if(NOT CMAKE_PROJECT_NAME STREQUAL Weft)
      message(STATUS "Weft: using the call-based switch, because ${reason}")
    endif()
    return()
  endif()

  # A compiler cache hashes the files of -fplugin, but not of -fpass-plugin.
  set(pass "${private}/WeftPass.so")
  compile_with(Weft::core "-fplugin=${private}/WeftClang.so" "-fplugin=${pass}"
    "-fpass-plugin=${pass}" "-Xclang=-fdepfile-entry=${private}/WeftClang.so"
    "-Xclang=-fdepfile-entry=${pass}")
  compile_with(Weft::boost_context -Xclang=-default-function-attr
    -Xclang=weft-migrate
    "SHELL:-Xclang -default-function-attr -Xclang weft-boost")

  # Under LTO the linker generates the code, and only lld can load the passes.
  if("${CMAKE_CXX_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}" MATCHES
      "-fuse-ld=(bfd|gold|mold)|--ld-path" OR
      NOT EXISTS "${WEFT_LLVM_BINDIR}/ld.lld")
    message(STATUS "Weft: without lld, switches stay call-based under LTO")
  else()
    target_link_options(Weft::core INTERFACE -fuse-ld=lld
      "SHELL:-Xlinker \"--load-pass-plugin=${pass}\"")
  endif()
endfunction()
