cmake_minimum_required(VERSION 3.25)
project(Weft VERSION 0.1.0 LANGUAGES CXX ASM
  DESCRIPTION "Compiler-made fiber switches for C++")

option(WEFT_WERROR "Treat warnings in Weft's own code as errors" OFF)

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

include(cmake/WeftLLVM.cmake)
add_subdirectory(runtime)
add_subdirectory(llvm-pass)
add_subdirectory(clang-builtins)
add_custom_target(weft-toolchain DEPENDS weft WeftPass WeftClang weft-clang++)

if(PROJECT_IS_TOP_LEVEL)
  enable_testing()
  add_subdirectory(test)
endif()
