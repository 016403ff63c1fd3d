cmake_minimum_required(VERSION 3.25)
project(Consumer CXX)

if(DEFINED WEFT_URL)
  include(FetchContent)
  FetchContent_Declare(Weft GIT_REPOSITORY "${WEFT_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(Weft)
elseif(DEFINED WEFT_SOURCE)
  add_subdirectory("${WEFT_SOURCE}" weft EXCLUDE_FROM_ALL)
else()
  find_package(Weft 0.1 REQUIRED)
endif()

add_executable(hello hello.cpp)
target_link_libraries(hello PRIVATE Weft::weft)

find_package(Boost REQUIRED CONFIG COMPONENTS context)
add_executable(old behaviour.cpp)
set_target_properties(old PROPERTIES CXX_STANDARD 11)
target_link_libraries(old PRIVATE Boost::context Weft::boost_context)
# Boost's assembly, as if the project had its own copy.
target_link_options(old PRIVATE
  LINKER:--whole-archive,-l:libboost_context.a,--no-whole-archive)
