add_executable(weft-clang++ CommandLine.cpp FindClang.cpp Main.cpp)

# The driver runs before every compilation. Loading libLLVM would cost it more
# than ten milliseconds, so it links the little that it needs statically.
weft_link_llvm(weft-clang++
  clangOptions LLVMOption LLVMTargetParser LLVMSupport LLVMDemangle)
target_link_options(weft-clang++ PRIVATE
  -no-pie -static-libstdc++ -static-libgcc LINKER:--gc-sections
  LINKER:--as-needed)
target_compile_definitions(weft-clang++ PRIVATE
  WEFT_CLANG="${WEFT_LLVM_BINDIR}/clang++"
  WEFT_PRIVATE_DIR="${WEFT_PRIVATE_DIR}")
set_target_properties(weft-clang++ PROPERTIES
  SKIP_BUILD_RPATH ON
  RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
install(TARGETS weft-clang++ DESTINATION bin)
