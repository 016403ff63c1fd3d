cmake_minimum_required(VERSION 3.25)
project(Weft VERSION 0.1.0 LANGUAGES CXX ASM
  DESCRIPTION "Compiler-made fiber switches for C++")

option(WEFT_WERROR "Treat warnings in Weft's own code as errors" OFF)
option(WEFT_ASSERTIONS "Keep the plugins' assertions in every build type" OFF)

# A parent project can use the plugins only if it is compiled by Clang.
if(PROJECT_IS_TOP_LEVEL OR CMAKE_CXX_COMPILER_ID STREQUAL Clang OR
    CMAKE_C_COMPILER_ID STREQUAL Clang)
  set(plugins_help ON)
endif()
option(WEFT_PLUGINS "Build the plugins and the driver, if LLVM is there"
  ${plugins_help})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${WEFT_WERROR}>:-Werror>)

# The build tree has the layout of an installation, and the driver finds
# everything relative to itself, so the layout is not configurable.
set(WEFT_PRIVATE_DIR lib/weft)

set(WEFT_LLVM_MAJOR 22)
if(WEFT_PLUGINS)
  include(cmake/WeftLLVM.cmake)
endif()
include(cmake/WeftTargets.cmake)
weft_define_targets("${PROJECT_BINARY_DIR}")

add_subdirectory(runtime)
add_dependencies(Weft::core weft)
add_dependencies(Weft::boost_context weft_boost)
if(WEFT_LLVM_VERSION)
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
