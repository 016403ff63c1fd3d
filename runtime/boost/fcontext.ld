/* SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

   Gives Boost.Context's names to the functions of exports.cpp. Unlike a second
   definition, an assignment replaces one that an object file has, so Boost's
   assembly may be on the link line in any form. */

make_fcontext = __weft_boost_make_v1;
jump_fcontext = __weft_boost_jump_v1;
ontop_fcontext = __weft_boost_ontop_v1;

/* From Boost 1.87 they are C++ functions in boost::context::detail. */
_ZN5boost7context6detail13make_fcontextEPvmPFvNS1_10transfer_tEE = __weft_boost_make_v1;
_ZN5boost7context6detail13jump_fcontextEPvS2_ = __weft_boost_jump_v1;
_ZN5boost7context6detail14ontop_fcontextEPvS2_PFNS1_10transfer_tES3_E = __weft_boost_ontop_v1;
