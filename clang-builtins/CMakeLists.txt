weft_add_plugin(WeftClang Builtin.cpp Plugin.cpp)
weft_link_llvm(WeftClang clang-cpp)
target_include_directories(WeftClang PRIVATE ../llvm-pass)

add_subdirectory(driver)
