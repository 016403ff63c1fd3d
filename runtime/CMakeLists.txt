add_library(weft STATIC
  src/fail.cpp
  src/fiber.cpp
  src/process.cpp
  src/stack_cache.cpp
  src/stack_memory.cpp
  src/suspend.cpp
  src/x86_64.S)
target_include_directories(weft PUBLIC include)

# One archive serves libstdc++ and libc++, so it uses neither and never throws.
# It can follow indirect-branch tracking but not a shadow stack.
target_compile_options(weft PRIVATE -fcf-protection=branch
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti>"
  -fasynchronous-unwind-tables)
set_target_properties(weft PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
install(TARGETS weft DESTINATION lib)
install(DIRECTORY include/ DESTINATION include)

# The driver's include directory holds Weft's headers and nothing else, even
# when the prefix is shared, and comes before the standard library's.
set(private_include "${PROJECT_BINARY_DIR}/${WEFT_PRIVATE_DIR}/include")
configure_file(overlay/version "${private_include}/version" COPYONLY)
file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/include"
  "${PROJECT_BINARY_DIR}/include" SYMBOLIC)
foreach(name fiber_context weft)
  file(CREATE_LINK ../../../include/${name} "${private_include}/${name}" SYMBOLIC)
endforeach()
install(DIRECTORY "${private_include}" DESTINATION ${WEFT_PRIVATE_DIR})
