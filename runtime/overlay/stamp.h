/* SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

   Included only when a compiler cache runs -E. The cache takes the files that
   the output names for its inputs, so this names the plugins and their
   versions. */

/* C89 and C++98 have no line numbers as high as these. */
#if defined(__cplusplus)                                                       \
    ? __cplusplus < 201103L                                                    \
    : !defined(__STDC_VERSION__) || __STDC_VERSION__ < 199901L
#pragma GCC system_header
#endif

/* The output of -frewrite-includes is compiled without the macros. */
#ifdef WEFT_DETAIL_CLANG_STAMP
#line WEFT_DETAIL_CLANG_STAMP WEFT_DETAIL_CLANG_PLUGIN
#line WEFT_DETAIL_PASS_STAMP WEFT_DETAIL_PASS_PLUGIN
#endif
