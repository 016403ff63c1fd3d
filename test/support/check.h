// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The assertion of execution tests in C.

#ifndef WEFT_TEST_CHECK_H
#define WEFT_TEST_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#define CHECK(...)                                                             \
  ((__VA_ARGS__)                                                               \
       ? (void)0                                                               \
       : (fprintf(stderr, "line %d: failed: %s\n", __LINE__, #__VA_ARGS__),    \
          _Exit(1)))

#endif // WEFT_TEST_CHECK_H
