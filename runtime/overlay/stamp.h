// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Included under -E only. A compiler cache takes the files that preprocessed
// output names for its inputs, so this names the plugins and their versions.

#line WEFT_DETAIL_CLANG_STAMP WEFT_DETAIL_CLANG_PLUGIN
#line WEFT_DETAIL_PASS_STAMP WEFT_DETAIL_PASS_PLUGIN
