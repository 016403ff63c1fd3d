/* SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

   For clangd and clang-tidy, which load no plugin and would warn of Weft's
   attributes. CMake's targets bring this in only if the real compiler is GCC or
   has the plugin, and it does nothing there. It may come first in any file, so
   it holds no token. */

#if defined(__clang__) && defined(__cplusplus)
#if !__has_cpp_attribute(usually_suspends)
#pragma clang diagnostic ignored "-Wunknown-attributes"
#endif
#elif defined(__clang__)
#if !__has_c_attribute(usually_suspends)
#pragma clang diagnostic ignored "-Wunknown-attributes"
#endif
#endif
