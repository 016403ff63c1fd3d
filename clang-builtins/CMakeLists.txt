weft_add_plugin(WeftClang
  Attributes.cpp
  Builtin.cpp
  Plugin.cpp
  Checks/Callables.cpp
  Checks/CallScanner.cpp
  Checks/HeldLocks.cpp
  Checks/KnownFunctions.cpp
  Checks/LockGuards.cpp
  Checks/LockOperations.cpp
  Checks/Reporter.cpp
  Checks/SuspendChecks.cpp
  Checks/SuspendGraph.cpp)
weft_link_llvm(WeftClang clang-cpp)
target_include_directories(WeftClang PRIVATE . ../llvm-pass)
target_precompile_headers(WeftClang PRIVATE <clang/Sema/Sema.h>)

add_subdirectory(driver)
