# What keeps a parent project's settings from breaking Weft's build.

# Puts `target` in `folder` of the build tree, under its plain name, in every
# configuration. The driver and Weft::core look for it there.
function(weft_place target folder)
  foreach(kind ARCHIVE LIBRARY RUNTIME)
    # Without a generator expression, each configuration may get a subfolder.
    set(path "$<1:${PROJECT_BINARY_DIR}/${folder}>")
    set_property(TARGET ${target} PROPERTY ${kind}_OUTPUT_DIRECTORY "${path}")
    foreach(config ${CMAKE_CONFIGURATION_TYPES} ${CMAKE_BUILD_TYPE})
      string(TOUPPER ${config} config)
      set_property(TARGET ${target} PROPERTY ${kind}_OUTPUT_DIRECTORY_${config})
      set_property(TARGET ${target} PROPERTY ${config}_POSTFIX)
    endforeach()
  endforeach()
endfunction()

# The plugins run inside Clang, so flags that suit the parent's programs, such as
# -stdlib=libc++ or -static, would break them. This drops all but the choice of a
# GCC installation, for the folders that are added afterwards.
macro(weft_drop_parent_flags)
  foreach(name CXX MODULE_LINKER EXE_LINKER)
    string(REGEX MATCHALL "--gcc-[^ ]+" kept "${CMAKE_${name}_FLAGS}")
    list(JOIN kept " " CMAKE_${name}_FLAGS)
    foreach(config ${CMAKE_CONFIGURATION_TYPES} ${CMAKE_BUILD_TYPE})
      string(TOUPPER ${config} config)
      set(CMAKE_${name}_FLAGS_${config} "")
    endforeach()
  endforeach()
  foreach(name COMPILE_DEFINITIONS COMPILE_OPTIONS INCLUDE_DIRECTORIES
      LINK_DIRECTORIES LINK_LIBRARIES LINK_OPTIONS)
    set_property(DIRECTORY PROPERTY ${name} "")
  endforeach()
  foreach(config ${CMAKE_CONFIGURATION_TYPES} ${CMAKE_BUILD_TYPE})
    string(TOUPPER ${config} config)
    set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_${config} OFF)
  endforeach()
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
  string(APPEND CMAKE_CXX_FLAGS " -O2 -DNDEBUG")
endmacro()
