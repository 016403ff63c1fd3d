# Defines Weft::weft, Weft::context and Weft::boost_context on a tree that is
# laid out like an installation. find_package and add_subdirectory both end up
# here.
#
# Reads WEFT_LLVM_VERSION and WEFT_LLVM_BINDIR, which are empty without plugins.

# The functions keep these policies, whichever the project has.
cmake_policy(VERSION 3.19...3.25)

# A project's C and C++ compilers may be of different kinds, so these two apply
# their options to the caller's `language` alone.
macro(weft_compile_with target)
  target_compile_options(${target} INTERFACE
    "$<$<COMPILE_LANGUAGE:${language}>:${ARGN}>")
endmacro()

function(weft_link_with target)
  foreach(option ${ARGN})
    string(REPLACE "," "$<COMMA>" option "${option}")
    target_link_options(${target} INTERFACE
      "$<$<LINK_LANGUAGE:${language}>:${option}>")
  endforeach()
endfunction()

# The compiler may be a link to the driver, or a wrapper around it.
function(weft_is_driver result language)
  if(CMAKE_${language}_COMPILER MATCHES "weft-clang(\\+\\+)?$" OR
      CMAKE_${language}_IMPLICIT_INCLUDE_DIRECTORIES MATCHES
        "/lib/weft/include(;|$)")
    set(${result} TRUE PARENT_SCOPE)
  else()
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

# The flags of a target's own that bear on LTO, in the caller's `config`.
function(weft_get_flags result target)
  get_property(ipo TARGET ${target} PROPERTY INTERPROCEDURAL_OPTIMIZATION_${config})
  if("${ipo}" STREQUAL "")
    get_property(ipo TARGET ${target} PROPERTY INTERPROCEDURAL_OPTIMIZATION)
  endif()
  set(flags "")
  if(ipo)
    set(flags -flto)
  endif()
  get_property(directory TARGET ${target} PROPERTY BINARY_DIR)
  foreach(name C_FLAGS CXX_FLAGS ${ARGN})
    foreach(variable CMAKE_${name} CMAKE_${name}_${config})
      get_directory_property(value DIRECTORY "${directory}" DEFINITION ${variable})
      list(APPEND flags "${value}")
    endforeach()
  endforeach()
  foreach(name COMPILE_OPTIONS LINK_OPTIONS LINK_FLAGS LINK_FLAGS_${config})
    get_property(value TARGET ${target} PROPERTY ${name})
    list(APPEND flags "${value}")
  endforeach()
  set(${result} "${flags}" PARENT_SCOPE)
endfunction()

# The flags that linking with the given libraries brings, and those that their
# archives were compiled with.
function(weft_get_inherited_flags result)
  set(all "")
  foreach(library ${ARGN})
    string(REGEX REPLACE "^\\$<(LINK_ONLY|BUILD_INTERFACE):(.*)>$" "\\2" library "${library}")
    set(cache "WEFT_FLAGS_${library}/${config}")
    get_property(is_known GLOBAL PROPERTY "${cache}" SET)
    if(NOT TARGET "${library}")
      list(APPEND all "${library}")
    elseif(NOT is_known AND NOT library MATCHES "^Weft::")
      # Archives may depend on one another in a circle.
      set_property(GLOBAL PROPERTY "${cache}" none)
      get_property(kind TARGET ${library} PROPERTY TYPE)
      get_property(is_imported TARGET ${library} PROPERTY IMPORTED)
      set(own "")
      if(kind MATCHES "STATIC|OBJECT" AND NOT is_imported)
        weft_get_flags(own ${library})
      endif()
      get_property(options TARGET ${library} PROPERTY INTERFACE_LINK_OPTIONS)
      get_property(libraries TARGET ${library} PROPERTY INTERFACE_LINK_LIBRARIES)
      weft_get_inherited_flags(flags ${libraries})
      list(APPEND flags ${own} ${options})
      list(FILTER flags INCLUDE REGEX "-flto|-fuse-ld|--ld-path")
      list(REMOVE_DUPLICATES flags)
      set_property(GLOBAL APPEND PROPERTY "${cache}" ${flags})
    endif()
    get_property(flags GLOBAL PROPERTY "${cache}")
    list(APPEND all ${flags})
  endforeach()
  set(${result} "${all}" PARENT_SCOPE)
endfunction()

# Whether `flags` choose a linker that may not load the passes.
function(weft_names_other_linker result flags)
  get_property(major TARGET Weft::core PROPERTY WEFT_LLVM_MAJOR)
  string(REGEX REPLACE "-fuse-ld=lld(-${major})?[ ;>]" "" flags "${flags};")
  if(flags MATCHES "-fuse-ld=|--ld-path")
    set(${result} TRUE PARENT_SCOPE)
  else()
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

# Lists on Weft::core, as "target/CONFIG", the links in and below `directory` that
# use LTO or choose another linker. A generator expression can read neither
# variables nor the link options that it is part of, so this runs once the whole
# project is configured.
function(weft_survey_links directory)
  get_directory_property(targets DIRECTORY "${directory}" BUILDSYSTEM_TARGETS)
  get_directory_property(type DIRECTORY "${directory}" DEFINITION CMAKE_BUILD_TYPE)
  foreach(target ${targets})
    get_property(kind TARGET ${target} PROPERTY TYPE)
    if(NOT kind MATCHES "^(EXE|SHARED|MODULE)")
      continue()
    endif()
    set(kind ${CMAKE_MATCH_1})
    get_property(linker TARGET ${target} PROPERTY LINKER_TYPE)
    get_property(libraries TARGET ${target} PROPERTY LINK_LIBRARIES)
    foreach(config ${CMAKE_CONFIGURATION_TYPES} "${type}")
      string(TOUPPER "${config}" config)
      weft_get_flags(own ${target} ${kind}_LINKER_FLAGS)
      weft_get_inherited_flags(inherited ${libraries})
      set(flags ";${own};${inherited}")
      weft_names_other_linker(is_other "${flags}")
      if(is_other OR NOT "${linker}" MATCHES "^(DEFAULT|LLD)?$")
        set_property(TARGET Weft::core APPEND PROPERTY WEFT_OTHER_LINKER
          "${target}/${config}")
      elseif(flags MATCHES "[ ;]-flto")
        set_property(TARGET Weft::core APPEND PROPERTY WEFT_LTO
          "${target}/${config}")
      endif()
    endforeach()
  endforeach()
  get_directory_property(children DIRECTORY "${directory}" SUBDIRECTORIES)
  foreach(child ${children})
    weft_survey_links("${child}")
  endforeach()
endfunction()

# Under LTO the linker generates the code, and only lld can load the passes. Any
# other link keeps its linker.
function(weft_link_with_lld_under_lto pass)
  # The survey runs in another scope, which lacks Weft's variables.
  string(REGEX MATCH "^[0-9]+" major "${WEFT_LLVM_VERSION}")
  set_property(TARGET Weft::core PROPERTY WEFT_LLVM_MAJOR ${major})
  weft_names_other_linker(is_other
    "${CMAKE_${language}_FLAGS} ${CMAKE_EXE_LINKER_FLAGS}")
  if(is_other OR NOT EXISTS "${WEFT_LLVM_BINDIR}/ld.lld")
    message(STATUS "Weft: without lld, switches stay call-based under LTO")
  endif()
  if(NOT EXISTS "${WEFT_LLVM_BINDIR}/ld.lld")
    return()
  endif()
  set(this "$<TARGET_PROPERTY:NAME>/$<UPPER_CASE:$<CONFIG>>")
  set(surveyed "$<IN_LIST:${this},$<TARGET_PROPERTY:Weft::core,WEFT_LTO>>")
  # The survey passes over a flag that is itself in a generator expression.
  set(compiled "$<BOOL:$<FILTER:$<TARGET_PROPERTY:COMPILE_OPTIONS>,INCLUDE,^-flto>>")
  set(other "$<IN_LIST:${this},$<TARGET_PROPERTY:Weft::core,WEFT_OTHER_LINKER>>")
  set(needed "$<AND:$<LINK_LANGUAGE:${language}>,$<OR:${surveyed},${compiled}>,$<NOT:${other}>>")
  string(REPLACE "," "$<COMMA>" pass "${pass}")
  target_link_options(Weft::core INTERFACE "$<${needed}:-fuse-ld=lld>"
    "$<${needed}:SHELL:-Xlinker \"--load-pass-plugin=${pass}\">")
  get_property(is_deferred TARGET Weft::core PROPERTY WEFT_LTO SET)
  if(NOT is_deferred)
    set_property(TARGET Weft::core PROPERTY WEFT_LTO none)
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}"
      CALL weft_survey_links "${CMAKE_SOURCE_DIR}")
  endif()
endfunction()

# Lets clangd and clang-tidy take Weft's attributes. See weft/detail/editor.h.
macro(weft_help_clang_tools)
  weft_compile_with(Weft::core
    "-Xclang=-include${private}/include/weft/detail/editor.h")
endmacro()

# Clang's tools reject the driver's own flags. This gives those of the targets in
# and below `directory` their other spelling, which means the same to the driver.
function(weft_respell_flags directory)
  get_directory_property(targets DIRECTORY "${directory}" BUILDSYSTEM_TARGETS)
  # An option starts the list, an element, or the result of a condition.
  set(start "(^|;|>:)")
  foreach(target ${targets})
    foreach(name COMPILE_OPTIONS INTERFACE_COMPILE_OPTIONS)
      get_property(old TARGET ${target} PROPERTY ${name})
      string(REGEX REPLACE "${start}-f(no-|)weft-" "\\1-fplugin-arg-weft-\\2"
        new "${old}")
      string(REGEX REPLACE "${start}-W((no-)?(error=)?weft-)"
        "\\1-fplugin-arg-weft-\\2" new "${new}")
      if(NOT "${new}" STREQUAL "${old}")
        set_property(TARGET ${target} PROPERTY ${name} "${new}")
      endif()
    endforeach()
  endforeach()
  get_directory_property(children DIRECTORY "${directory}" SUBDIRECTORIES)
  foreach(child ${children})
    weft_respell_flags("${child}")
  endforeach()
endfunction()

# Does for a stock compiler what the driver would, if it can load the plugins.
function(weft_use_plugins language private)
  set(id "${CMAKE_${language}_COMPILER_ID}")
  set(version "${CMAKE_${language}_COMPILER_VERSION}")
  # For -fsanitize=leak. See runtime/src/tools/lsan_options.cpp.
  if(id STREQUAL "Clang")
    weft_link_with(Weft::core LINKER:--wrap=__lsan_default_options
      LINKER:--undefined=__wrap___lsan_default_options)
  elseif(id STREQUAL "GNU")
    # After an -include, GCC would ignore a precompiled header.
    weft_compile_with(Weft::core -DWEFT_DETAIL_BUILT_BY_GCC)
  endif()

  string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted "${WEFT_LLVM_VERSION}")
  string(REGEX MATCH "^[0-9]+\\.[0-9]+" found "${version}")
  if(NOT id STREQUAL "Clang" OR NOT found STREQUAL wanted)
    if(wanted)
      set(reason "the plugins need Clang ${wanted}, not ${id} ${version}")
    else()
      set(reason "this build has no plugins")
    endif()
    string(REPLACE XX ++ name ${language})
    if(NOT CMAKE_PROJECT_NAME STREQUAL "Weft")
      message(STATUS
        "Weft: using the call-based switch, because ${reason} (for ${name})")
    endif()
    return()
  endif()

  # A compiler cache hashes the files of -fplugin, but not of -fpass-plugin.
  set(pass "${private}/WeftPass.so")
  weft_compile_with(Weft::core "-fplugin=${private}/WeftClang.so"
    "-fplugin=${pass}" "-fpass-plugin=${pass}"
    "-Xclang=-fdepfile-entry=${private}/WeftClang.so"
    "-Xclang=-fdepfile-entry=${pass}")
  if(language STREQUAL "CXX")
    weft_compile_with(Weft::boost_context -Xclang=-default-function-attr
      -Xclang=weft-migrate
      "SHELL:-Xclang -default-function-attr -Xclang weft-boost")
  endif()
  weft_help_clang_tools()
  weft_link_with_lld_under_lto("${pass}")
endfunction()

function(weft_define_targets prefix)
  set(private "${prefix}/lib/weft")
  set(archives "${private}/${CMAKE_SYSTEM_PROCESSOR}-linux-gnu")
  if(NOT EXISTS "${archives}")
    set(archives "${prefix}/lib")
  endif()

  # C, and Boost code, may be older than C++20, so they share only this.
  add_library(Weft::core INTERFACE IMPORTED GLOBAL)
  foreach(target weft context boost_context)
    add_library(Weft::${target} INTERFACE IMPORTED GLOBAL)
    target_link_libraries(Weft::${target} INTERFACE Weft::core)
  endforeach()
  # After add_subdirectory, CMake knows of C++ even where it has no compiler.
  target_compile_features(Weft::weft INTERFACE
    "$<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>")

  # The languages for which the driver adds everything.
  set(driven none)
  foreach(language C CXX)
    weft_is_driver(is_driver ${language})
    if(is_driver)
      string(APPEND driven ",${language}")
      # For Clang's tools. CMake would drop it as an include directory, since
      # the driver has it already.
      weft_compile_with(Weft::core "-isystem${private}/include")
      weft_help_clang_tools()
    elseif(CMAKE_${language}_COMPILER_LOADED)
      weft_use_plugins(${language} "${private}")
    endif()
  endforeach()
  if(NOT driven STREQUAL "none")
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}"
      CALL weft_respell_flags "${CMAKE_SOURCE_DIR}")
  endif()
  target_include_directories(Weft::core INTERFACE
    "$<$<NOT:$<COMPILE_LANGUAGE:${driven}>>:${private}/include>")
  target_link_libraries(Weft::core INTERFACE
    "$<$<NOT:$<LINK_LANGUAGE:${driven}>>:${archives}/libweft.a>")

  set(language CXX)
  # As an option it comes before every -isystem, and so before Boost's headers.
  weft_compile_with(Weft::boost_context "-I${private}/boost")
  set(no_fenv "$<BOOL:$<TARGET_PROPERTY:WEFT_NO_FENV>>")
  if(driven MATCHES CXX)
    # Clang's tools would reject the spelling -fweft-boost.
    weft_compile_with(Weft::boost_context -fplugin-arg-weft-boost
      "$<${no_fenv}:-fplugin-arg-weft-no-fenv>")
  elseif(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    target_compile_definitions(Weft::boost_context INTERFACE
      "$<$<NOT:${no_fenv}>:WEFT_FENV=1>")
  endif()

  target_link_options(Weft::boost_context INTERFACE
    "$<$<LINK_LANGUAGE:${driven}>:-fweft-boost>")
  foreach(option
      "SHELL:-Wl,--whole-archive \"${archives}/libweft_boost.a\" -Wl,--no-whole-archive"
      "SHELL:-Xlinker \"${private}/fcontext.ld\""
      "LINKER:--export-dynamic-symbol=*fcontext*"
      "LINKER:--export-dynamic-symbol=__weft_v1_link_with_fweft_boost")
    string(REPLACE "," "$<COMMA>" option "${option}")
    target_link_options(Weft::boost_context INTERFACE
      "$<$<NOT:$<LINK_LANGUAGE:${driven}>>:${option}>")
  endforeach()
endfunction()
