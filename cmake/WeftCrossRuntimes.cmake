# Builds the runtime for each other target whose Debian cross compiler is there.

include(ExternalProject)
foreach(arch x86_64 aarch64 riscv64)
  set(triple ${arch}-linux-gnu)
  find_program(WEFT_CXX_${arch} ${triple}-g++)
  if(arch STREQUAL CMAKE_SYSTEM_PROCESSOR)
    continue()
  elseif(NOT WEFT_CXX_${arch})
    string(REPLACE _ - package g++-${triple})
    message(STATUS "Weft: no runtime for ${triple} without ${package}")
    continue()
  endif()

  set(binary "${PROJECT_BINARY_DIR}/cross/${triple}")
  set(destination ${WEFT_PRIVATE_DIR}/${triple})
  set(archives "${binary}/lib/libweft.a" "${binary}/lib/libweft_boost.a")
  ExternalProject_Add(weft-${arch}
    SOURCE_DIR "${PROJECT_SOURCE_DIR}"
    BINARY_DIR "${binary}"
    CMAKE_ARGS --log-level=WARNING -DWEFT_PLUGINS=OFF -DWEFT_WERROR=${WEFT_WERROR}
      -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=${arch}
      -DCMAKE_CXX_COMPILER=${WEFT_CXX_${arch}} -DCMAKE_CXX_FLAGS=
      -DCMAKE_ASM_COMPILER=${WEFT_CXX_${arch}}
    BUILD_ALWAYS ON
    INSTALL_COMMAND "${CMAKE_COMMAND}" -E make_directory
      "${PROJECT_BINARY_DIR}/${destination}"
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different ${archives}
      "${PROJECT_BINARY_DIR}/${destination}")
  install(FILES ${archives} DESTINATION ${destination})
  list(APPEND WEFT_CROSS_TARGETS ${arch})
endforeach()
