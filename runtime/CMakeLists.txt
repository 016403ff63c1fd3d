add_library(weft STATIC
  src/fiber.cpp
  src/guard.cpp
  src/overflow.cpp
  src/process.cpp
  src/report.cpp
  src/stack.cpp
  src/stack_cache.cpp
  src/stack_pool.cpp
  src/suspend.cpp
  src/tools.cpp
  src/wait_list.cpp
  src/x86_64.S)
target_include_directories(weft PUBLIC include)

# One archive serves libstdc++ and libc++, so it uses neither and never throws.
# It can follow indirect-branch tracking but not a shadow stack. Lazy binding
# would need more stack than a small fiber has.
target_compile_options(weft PRIVATE -fcf-protection=branch
  "$<$<COMPILE_LANGUAGE:CXX>:-fno-exceptions;-fno-rtti>"
  -fasynchronous-unwind-tables -fno-omit-frame-pointer -fno-plt)
set_target_properties(weft PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
install(TARGETS weft DESTINATION lib)
install(DIRECTORY include/ DESTINATION include)
install(DIRECTORY debugger/ DESTINATION share/weft FILES_MATCHING PATTERN *.py
  PATTERN __pycache__ EXCLUDE)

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
