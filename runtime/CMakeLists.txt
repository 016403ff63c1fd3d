if(NOT EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/src/${CMAKE_SYSTEM_PROCESSOR}.S")
  message(FATAL_ERROR "Weft supports x86_64, aarch64 and riscv64, not \
${CMAKE_SYSTEM_PROCESSOR}")
endif()
set(branch_targets_x86_64 -fcf-protection=branch)
set(branch_targets_aarch64 -mbranch-protection=bti)

add_library(weft STATIC
  src/block_pool.cpp
  src/compact.cpp
  src/context.cpp
  src/context_waits.cpp
  src/current_stack.cpp
  src/elided.cpp
  src/exceptions.cpp
  src/fiber.cpp
  src/guard.cpp
  src/interfaces.cpp
  src/memory_limits.cpp
  src/overflow.cpp
  src/process.cpp
  src/questions.cpp
  src/report.cpp
  src/settings.cpp
  src/stack.cpp
  src/stack_cache.cpp
  src/stack_pool.cpp
  src/suspend.cpp
  src/thread_exit.cpp
  src/tools.cpp
  src/tools/asan.cpp
  src/tools/foreign.cpp
  src/tools/hwasan.cpp
  src/tools/lsan.cpp
  src/tools/lsan_options.cpp
  src/tools/msan.cpp
  src/tools/red_zones.cpp
  src/tools/tsan.cpp
  src/tools/valgrind.cpp
  src/wait_list.cpp
  src/${CMAKE_SYSTEM_PROCESSOR}.S)
add_library(weft_boost STATIC boost/exports.cpp)

# One archive serves libstdc++ and libc++, so it uses neither and never throws.
# It can follow indirect-branch tracking but not a shadow stack. Lazy binding
# would need more stack than a small fiber has. Nor may a parent project's flags
# instrument it, or leave it as bitcode.
foreach(target weft weft_boost)
  target_include_directories(${target} PRIVATE include)
  target_compile_options(${target} PRIVATE
    ${branch_targets_${CMAKE_SYSTEM_PROCESSOR}}
    "$<$<COMPILE_LANGUAGE:CXX>:-O2;-fno-exceptions;-fno-rtti>"
    -fasynchronous-unwind-tables -fno-omit-frame-pointer -fno-plt
    -fno-semantic-interposition -fno-sanitize=all -fno-lto
    # These checks call into libstdc++. Plain -U would come before a -Wp,-D.
    -Wp,-U_GLIBCXX_ASSERTIONS,-U_GLIBCXX_DEBUG)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    INTERPROCEDURAL_OPTIMIZATION OFF
    CXX_VISIBILITY_PRESET hidden)
  weft_place(${target} lib)
  install(TARGETS ${target} DESTINATION lib)
endforeach()

# A TLS descriptor's call preserves registers, which keeps the paths that make
# and end a fiber short. Before glibc 2.40 that is not true of vector registers.
include(CheckCXXCompilerFlag)
set(descriptors -mtls-dialect=gnu2 -mno-sse)
check_cxx_compiler_flag("${descriptors}" WEFT_HAS_GNU2_TLS)
if(WEFT_HAS_GNU2_TLS)
  set_property(SOURCE src/fiber.cpp PROPERTY COMPILE_OPTIONS ${descriptors})
endif()

install(DIRECTORY include/ DESTINATION include)
install(DIRECTORY debugger/ DESTINATION share/weft FILES_MATCHING PATTERN *.py
  PATTERN __pycache__ EXCLUDE PATTERN weft_gdb_autoload.py EXCLUDE)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CROSSCOMPILING)
  add_library(weft_lldb MODULE debugger/lldb_autoload.cpp)
  target_compile_options(weft_lldb PRIVATE -fno-exceptions -fno-sanitize=all)
  target_link_options(weft_lldb PRIVATE -fno-sanitize=all LINKER:--as-needed)
  target_link_libraries(weft_lldb PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(weft_lldb PROPERTIES PREFIX "" OUTPUT_NAME weft)
  install(TARGETS weft_lldb DESTINATION lib/lldb/plugins)
endif()

# The driver's include directory holds Weft's headers and nothing else, even
# when the prefix is shared, and comes before the standard library's.
set(private_include "${PROJECT_BINARY_DIR}/${WEFT_PRIVATE_DIR}/include")
configure_file(overlay/version "${private_include}/version" COPYONLY)
configure_file(overlay/stamp.h ../${WEFT_PRIVATE_DIR}/stamp.h COPYONLY)
configure_file(boost/include/boost/context/detail/fcontext.hpp
  ../${WEFT_PRIVATE_DIR}/boost/boost/context/detail/fcontext.hpp COPYONLY)
configure_file(boost/fcontext.ld ../${WEFT_PRIVATE_DIR}/fcontext.ld COPYONLY)
install(FILES overlay/stamp.h boost/fcontext.ld DESTINATION ${WEFT_PRIVATE_DIR})
install(DIRECTORY boost/include/ DESTINATION ${WEFT_PRIVATE_DIR}/boost)
file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/include"
  "${PROJECT_BINARY_DIR}/include" SYMBOLIC)
foreach(name fiber_context weft)
  file(CREATE_LINK ../../../include/${name} "${private_include}/${name}" SYMBOLIC)
endforeach()
install(DIRECTORY "${private_include}" DESTINATION ${WEFT_PRIVATE_DIR})
