# Defines Weft::weft, Weft::context and Weft::boost_context on a tree that is
# laid out like an installation. find_package and add_subdirectory both end up
# here.
#
# Reads WEFT_LLVM_VERSION and WEFT_LLVM_BINDIR, which are empty without plugins.

# A project's C and C++ compilers may be of different kinds, so these two apply
# their options to the caller's `language` alone.
macro(weft_compile_with target)
  target_compile_options(${target} INTERFACE
    "$<$<COMPILE_LANGUAGE:${language}>:${ARGN}>")
endmacro()

function(weft_link_with target)
  foreach(option ${ARGN})
    string(REPLACE "," "$<COMMA>" option "${option}")
    target_link_options(${target} INTERFACE
      "$<$<LINK_LANGUAGE:${language}>:${option}>")
  endforeach()
endfunction()

# Does for a stock compiler what the driver would, if it can load the plugins.
function(weft_use_plugins language private)
  set(id "${CMAKE_${language}_COMPILER_ID}")
  set(version "${CMAKE_${language}_COMPILER_VERSION}")
  # For -fsanitize=leak. See runtime/src/tools/lsan_options.cpp.
  if(id STREQUAL Clang)
    weft_link_with(Weft::core LINKER:--wrap=__lsan_default_options
      LINKER:--undefined=__wrap___lsan_default_options)
  endif()

  string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${WEFT_LLVM_VERSION}")
  string(REGEX MATCH "^[0-9]+\\.[0-9]+" found "${version}")
  if(NOT id STREQUAL Clang OR NOT found STREQUAL wanted)
    if(wanted)
      set(reason "the plugins need Clang ${wanted}, not ${id} ${version}")
    else()
      set(reason "this build has no plugins")
    endif()
    string(REPLACE XX ++ name ${language})
    if(NOT CMAKE_PROJECT_NAME STREQUAL Weft)
      message(STATUS
        "Weft: using the call-based switch, because ${reason} (for ${name})")
    endif()
    return()
  endif()

  # A compiler cache hashes the files of -fplugin, but not of -fpass-plugin.
  set(pass "${private}/WeftPass.so")
  weft_compile_with(Weft::core "-fplugin=${private}/WeftClang.so"
    "-fplugin=${pass}" "-fpass-plugin=${pass}"
    "-Xclang=-fdepfile-entry=${private}/WeftClang.so"
    "-Xclang=-fdepfile-entry=${pass}")
  if(language STREQUAL CXX)
    weft_compile_with(Weft::boost_context -Xclang=-default-function-attr
      -Xclang=weft-migrate
      "SHELL:-Xclang -default-function-attr -Xclang weft-boost")
  endif()

  # Under LTO the linker generates the code, and only lld can load the passes.
  if("${CMAKE_${language}_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}" MATCHES
      "-fuse-ld=(bfd|gold|mold)|--ld-path" OR
      NOT EXISTS "${WEFT_LLVM_BINDIR}/ld.lld")
    message(STATUS "Weft: without lld, switches stay call-based under LTO")
  else()
    weft_link_with(Weft::core -fuse-ld=lld
      "SHELL:-Xlinker \"--load-pass-plugin=${pass}\"")
  endif()
endfunction()

function(weft_define_targets prefix)
  set(private "${prefix}/lib/weft")
  set(archives "${private}/${CMAKE_SYSTEM_PROCESSOR}-linux-gnu")
  if(NOT EXISTS "${archives}")
    set(archives "${prefix}/lib")
  endif()

  # C, and Boost code, may be older than C++20, so they share only this.
  add_library(Weft::core INTERFACE IMPORTED GLOBAL)
  foreach(target weft context boost_context)
    add_library(Weft::${target} INTERFACE IMPORTED GLOBAL)
    target_link_libraries(Weft::${target} INTERFACE Weft::core)
  endforeach()
  # After add_subdirectory, CMake knows of C++ even where it has no compiler.
  target_compile_features(Weft::weft INTERFACE
    "$<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>")

  # The languages for which the driver adds everything.
  set(driven none)
  foreach(language C CXX)
    if(CMAKE_${language}_COMPILER MATCHES "weft-clang(\\+\\+)?$")
      string(APPEND driven ",${language}")
    elseif(CMAKE_${language}_COMPILER_LOADED)
      weft_use_plugins(${language} "${private}")
    endif()
  endforeach()
  target_include_directories(Weft::core INTERFACE
    "$<$<NOT:$<COMPILE_LANGUAGE:${driven}>>:${private}/include>")
  target_link_libraries(Weft::core INTERFACE
    "$<$<NOT:$<LINK_LANGUAGE:${driven}>>:${archives}/libweft.a>")

  set(language CXX)
  if(driven MATCHES CXX)
    weft_compile_with(Weft::boost_context -fweft-boost)
    target_link_options(Weft::boost_context INTERFACE -fweft-boost)
    return()
  endif()
  # As an option it comes before every -isystem, and so before Boost's headers.
  weft_compile_with(Weft::boost_context "-I${private}/boost")
  target_link_options(Weft::boost_context INTERFACE
    "SHELL:-Wl,--whole-archive \"${archives}/libweft_boost.a\" -Wl,--no-whole-archive"
    "SHELL:-Xlinker \"${private}/fcontext.ld\""
    "LINKER:--export-dynamic-symbol=*fcontext*"
    "LINKER:--export-dynamic-symbol=__weft_v1_link_with_fweft_boost")
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_compile_definitions(Weft::boost_context INTERFACE
      "$<$<NOT:$<BOOL:$<TARGET_PROPERTY:WEFT_NO_FENV>>>:WEFT_FENV=1>")
  endif()
endfunction()
