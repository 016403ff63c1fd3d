# A project of its own, which uses Weft as anyone would: configure it with
# -DCMAKE_CXX_COMPILER=weft-clang++. scripts/bench does.
cmake_minimum_required(VERSION 3.25)
project(WeftBench LANGUAGES CXX)

find_package(benchmark REQUIRED)
find_package(Boost REQUIRED CONFIG COMPONENTS context)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
add_compile_options(-O2 -DNDEBUG -Wall -Wextra -Werror)
link_libraries(benchmark::benchmark Boost::context)
add_executable(weft-bench main.cpp)

# CMake does not notice when a compiler's plugins or runtime change.
cmake_path(GET CMAKE_CXX_COMPILER PARENT_PATH bin)
file(GLOB plugins "${bin}/../lib/weft/*.so")
set_property(TARGET weft-bench PROPERTY LINK_DEPENDS "${bin}/../lib/libweft.a")

# add_column(<column> <source> [<flag>...])
function(add_column column source)
  add_library(${column} OBJECT ${source})
  target_compile_definitions(${column} PRIVATE COLUMN="${column}")
  target_compile_options(${column} PRIVATE ${ARGN})
  set_property(SOURCE ${source} PROPERTY OBJECT_DEPENDS ${plugins})
  target_link_libraries(weft-bench PRIVATE ${column})
endfunction()

add_column(in_place weft.cpp)
add_column(unoptimised weft.cpp -fno-weft-can-suspend)
add_column(in_place_fenv weft.cpp -fweft-fenv)
add_column(call_based weft.cpp -fweft-switch=call)
add_column(boost boost.cpp)
add_column(swapcontext swapcontext.cpp)
add_column(coroutine coroutine.cpp)
add_column(floor floor.cpp -mno-red-zone)

foreach(program million soak)
  add_executable(${program} ${program}.cpp)
  set_property(SOURCE ${program}.cpp PROPERTY OBJECT_DEPENDS ${plugins})
  set_property(TARGET ${program} PROPERTY LINK_DEPENDS "${bin}/../lib/libweft.a")
endforeach()
