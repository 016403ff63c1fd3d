/* SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

   Included under -E only. A compiler cache takes the files that preprocessed
   output names for its inputs, so this names the plugins and their versions. */

/* C89 has no line numbers as high as these, nor line comments. */
#if !defined(__cplusplus) &&                                                   \
    (!defined(__STDC_VERSION__) || __STDC_VERSION__ < 199901L)
#pragma GCC system_header
#endif

#line WEFT_DETAIL_CLANG_STAMP WEFT_DETAIL_CLANG_PLUGIN
#line WEFT_DETAIL_PASS_STAMP WEFT_DETAIL_PASS_PLUGIN
