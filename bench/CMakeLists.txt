# A project of its own, which uses Weft as anyone would: configure it with
# -DCMAKE_CXX_COMPILER=weft-clang++. scripts/bench does.
cmake_minimum_required(VERSION 3.25)
project(WeftBench LANGUAGES CXX)

find_package(benchmark REQUIRED)
find_package(Boost REQUIRED CONFIG COMPONENTS context fiber)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
# Every column but one compares switches, which elision would remove.
add_compile_options(-O2 -DNDEBUG -Wall -Wextra -Werror -fno-weft-elide)

# The predictors learn by address, so each round of measurements has the linker
# put the functions in another order. scripts/common.sh rewrites this file.
set(layout "${PROJECT_BINARY_DIR}/layout.rsp")
file(WRITE "${layout}" "--shuffle-sections=.text*=1\n")
add_compile_options(-ffunction-sections)
add_link_options(-fuse-ld=lld "LINKER:@${layout}")

# CMake does not notice when a compiler's runtime changes.
cmake_path(GET CMAKE_CXX_COMPILER PARENT_PATH bin)
set(link_depends "${bin}/../lib/libweft.a" "${layout}")

link_libraries(Boost::context)
add_subdirectory(library)
link_libraries(benchmark::benchmark)
add_executable(weft-bench)
target_link_libraries(weft-bench PRIVATE benchmark::benchmark_main)
set_property(TARGET weft-bench PROPERTY LINK_DEPENDS ${link_depends})

# add_column(<column> <source> [<flag>...])
function(add_column column source)
  add_library(${column} OBJECT ${source})
  target_compile_definitions(${column} PRIVATE COLUMN="${column}")
  target_compile_options(${column} PRIVATE ${ARGN})
  target_link_libraries(weft-bench PRIVATE ${column})
endfunction()

add_column(in_place weft.cpp)
add_column(unoptimised weft.cpp -fno-weft-can-suspend)
add_column(in_place_fenv weft.cpp -fweft-fenv)
add_column(call_based weft.cpp -fweft-switch=call)
add_column(compact weft.cpp -fweft-compact)
add_column(boost boost.cpp)
add_column(swapcontext swapcontext.cpp)
add_column(coroutine coroutine.cpp)
add_column(floor floor.cpp -mno-red-zone)
add_column(elided elision/generators.cpp -fweft-elide)
add_column(loop elision/loops.cpp)
target_sources(in_place PRIVATE interfaces.cpp elision/generators.cpp)
target_sources(coroutine PRIVATE elision/coroutines.cpp)

# The switching columns must still switch, and the elided one must not.
foreach(column in_place unoptimised in_place_fenv call_based compact elided)
  add_custom_command(TARGET weft-bench POST_BUILD
    COMMAND "${PROJECT_SOURCE_DIR}/check_switches.sh" "${CMAKE_NM}" ${column}
      $<TARGET_OBJECTS:${column}>
    COMMAND_EXPAND_LISTS VERBATIM)
endforeach()

# Nothing refers to it: it registers its benchmarks when it is loaded.
add_library(library SHARED weft.cpp)
target_compile_definitions(library PRIVATE COLUMN="library")
set_property(TARGET library PROPERTY LINK_DEPENDS ${link_depends})
target_link_libraries(weft-bench PRIVATE -Wl,--push-state,--no-as-needed library
  -Wl,--pop-state)

# add_program(<name> <source> [<flag>...])
function(add_program name source)
  add_executable(${name} ${source})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_options(${name} PRIVATE ${ARGN})
  set_property(TARGET ${name} PROPERTY LINK_DEPENDS ${link_depends})
endfunction()

add_program(chain chain.cpp)
add_program(million million.cpp)
add_program(soak soak.cpp)

add_program(drop-in-boost drop_in.cpp)
add_program(drop-in-in_place drop_in.cpp -fweft-boost -fno-weft-fenv)
add_program(drop-in-in_place_fenv drop_in.cpp -fweft-boost)
foreach(column boost in_place in_place_fenv)
  target_compile_definitions(drop-in-${column} PRIVATE COLUMN="${column}")
  target_link_libraries(drop-in-${column} PRIVATE benchmark::benchmark_main
    Boost::fiber)
endforeach()
