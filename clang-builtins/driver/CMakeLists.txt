add_executable(weft-clang++ CommandLine.cpp FindClang.cpp Main.cpp)

# The driver runs before every compilation. Loading libLLVM would cost it more
# than ten milliseconds, so it links the little that it needs statically.
weft_link_llvm(weft-clang++
  clangOptions LLVMOption LLVMTargetParser LLVMSupport LLVMDemangle)
target_link_options(weft-clang++ PRIVATE
  -no-pie -static-libstdc++ -static-libgcc LINKER:--gc-sections
  LINKER:--as-needed)
target_compile_definitions(weft-clang++ PRIVATE
  WEFT_LLVM_BIN="${WEFT_LLVM_BINDIR}"
  WEFT_PRIVATE_DIR="${WEFT_PRIVATE_DIR}")
set_target_properties(weft-clang++ PROPERTIES
  SKIP_BUILD_RPATH ON
  RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
install(TARGETS weft-clang++ DESTINATION bin)

# CMake takes "weft-" for a toolchain prefix, and looks for these under it.
function(weft_add_tool_link name destination)
  set(link "${PROJECT_BINARY_DIR}/bin/weft-${name}")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  file(CREATE_LINK "${destination}" "${link}" SYMBOLIC)
  install(FILES "${link}" DESTINATION bin)
endfunction()
weft_add_tool_link(llvm-ar "${WEFT_LLVM_BINDIR}/llvm-ar")
weft_add_tool_link(llvm-ranlib "${WEFT_LLVM_BINDIR}/llvm-ranlib")
weft_add_tool_link(clang-scan-deps weft-clang++)
