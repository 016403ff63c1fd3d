# Each build of the scheduler is a program for each column. cells.txt lists what
# to run: a program, its workload, and the cell's "row/column".
set(columns weft by_hand boost)
set(defines_by_hand BY_HAND)
set(defines_boost WITH_BOOST)
add_library(library-main OBJECT main.cpp)

# add_build(<name> [SHARED] [PEERS <build>] [FLAGS <flag>...]
#           ROWS (<workload> <row>)...)
#
# PEERS takes the other columns from that build, where FLAGS are only Weft's.
function(add_build name)
  cmake_parse_arguments(PARSE_ARGV 1 arg SHARED PEERS "FLAGS;ROWS")
  add_library(library-${name} OBJECT tasks.cpp)
  if(NOT arg_SHARED)
    target_sources(library-${name} PRIVATE blocking.cpp)
  endif()
  target_compile_options(library-${name} PUBLIC ${arg_FLAGS})
  target_link_options(library-${name} PUBLIC ${arg_FLAGS})

  foreach(column IN LISTS columns)
    set(program library-${name}-${column})
    if(arg_PEERS AND NOT column STREQUAL weft)
      set(program library-${arg_PEERS}-${column})
    else()
      add_column_program()
    endif()
    set(rows ${arg_ROWS})
    while(rows)
      list(POP_FRONT rows workload row)
      string(APPEND cells "${program}\t${workload}\t${row}/${column}\n")
    endwhile()
  endforeach()
  set(cells "${cells}" PARENT_SCOPE)
endfunction()

function(add_column_program)
  set(switching ${program})
  add_executable(${program})
  if(arg_SHARED)
    set(switching ${program}-shared)
    add_library(${switching} SHARED blocking.cpp)
    target_link_libraries(${program} PRIVATE ${switching})
  endif()
  target_sources(${switching} PRIVATE scheduler.cpp)
  target_compile_definitions(${switching} PRIVATE ${defines_${column}})
  target_link_libraries(${program} PRIVATE library-main library-${name})
  set_property(TARGET ${program} ${switching} PROPERTY LINK_DEPENDS ${link_depends})
endfunction()

add_build(plain ROWS
  direct "no LTO: yield()"
  tail "no LTO: yield() ends in the switch"
  deep "no LTO: 3 deep"
  seldom "no LTO: seldom suspends"
  many "no LTO: 64 callers")
add_build(shared SHARED ROWS direct "shared library: yield()")
add_build(hinted PEERS plain FLAGS -DHINTED ROWS
  tail "usually_suspends: yield() ends in the switch"
  deep "usually_suspends: 3 deep")
add_build(all-hinted FLAGS -DHINTED ROWS deep "usually_suspends: peers have it too")
add_build(c PEERS plain FLAGS -DC_INTERFACE ROWS
  direct "C interface: yield()"
  tail "C interface: yield() ends in the switch")
add_build(thin FLAGS -flto=thin ROWS deep "ThinLTO: 3 deep")
add_build(full FLAGS -flto ROWS
  tail "LTO: yield() ends in the switch"
  deep "LTO: 3 deep"
  seldom "LTO: seldom suspends"
  many "LTO: 64 callers")
add_build(checked FLAGS -flto -DCHECKED ROWS deep "LTO: error checks")
add_build(virtual FLAGS -flto -DVIRTUAL ROWS deep "LTO: virtual function")
add_build(pointer FLAGS -flto -DPOINTER ROWS deep "LTO: function pointer")
file(WRITE "${CMAKE_CURRENT_BINARY_DIR}/cells.txt" "${cells}")
