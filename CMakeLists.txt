cmake_minimum_required(VERSION 3.25)
# Before project() enables C++, which a parent may not use.
get_property(parent_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
project(Weft VERSION 0.1.0 LANGUAGES CXX ASM
  DESCRIPTION "Compiler-made fiber switches for C++")

option(WEFT_WERROR "Treat warnings in Weft's own code as errors" OFF)
option(WEFT_ASSERTIONS "Keep the plugins' assertions in every build type" OFF)
option(WEFT_INSTALL "Build and install Weft along with a parent project" OFF)
if(NOT PROJECT_IS_TOP_LEVEL AND NOT WEFT_INSTALL)
  set_property(DIRECTORY PROPERTY EXCLUDE_FROM_ALL ON)
endif()

set(WEFT_LLVM_MAJOR 22)
include(cmake/WeftSubproject.cmake)
include(cmake/WeftTargets.cmake)

# A parent project needs the plugins only for a stock Clang that can load them.
# A cross compiler would build them for the wrong machine.
set(plugins_help ${PROJECT_IS_TOP_LEVEL})
foreach(language C CXX)
  weft_is_driver(is_driver ${language})
  if(language IN_LIST parent_languages AND NOT is_driver AND
      NOT CMAKE_CROSSCOMPILING AND
      CMAKE_${language}_COMPILER_ID STREQUAL "Clang" AND
      CMAKE_${language}_COMPILER_VERSION MATCHES "^${WEFT_LLVM_MAJOR}\\.")
    set(plugins_help ON)
  endif()
endforeach()
option(WEFT_PLUGINS "Build the plugins and the driver, if LLVM is there"
  ${plugins_help})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_UNITY_BUILD OFF)
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
if(PROJECT_IS_TOP_LEVEL OR WEFT_WERROR)
  set(warnings -Wall -Wextra $<$<BOOL:${WEFT_WERROR}>:-Werror>)
else()
  # A parent's warnings are meant for its own code, and may be errors.
  set(warnings -w)
endif()
add_compile_options(${warnings})

# The build tree has the layout of an installation, and the driver finds
# everything relative to itself, so the layout is not configurable.
set(WEFT_PRIVATE_DIR lib/weft)

if(WEFT_PLUGINS)
  include(cmake/WeftLLVM.cmake)
endif()
weft_define_targets("${PROJECT_BINARY_DIR}")

add_subdirectory(runtime)
add_dependencies(Weft::core weft)
add_dependencies(Weft::boost_context weft_boost)
if(WEFT_LLVM_VERSION)
  if(NOT PROJECT_IS_TOP_LEVEL)
    weft_drop_parent_flags()
    add_compile_options(${warnings})
  endif()
  add_subdirectory(llvm-pass)
  add_subdirectory(clang-builtins)
  # Ninja makes a compile step wait for a custom target, but not for a library.
  add_custom_target(weft-plugins)
  add_dependencies(weft-plugins WeftPass WeftClang)
  add_dependencies(Weft::core weft-plugins)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/WeftCrossRuntimes.cmake)
    enable_testing()
    add_subdirectory(test)
  endif()
endif()
include(cmake/WeftPackaging.cmake)
