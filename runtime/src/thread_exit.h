// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_THREAD_EXIT_H
#define WEFT_SRC_THREAD_EXIT_H

#include "keep_errno.h"
#include "tools.h"

#include <pthread.h>

namespace weft::detail {

// Has the calling thread run `Action` when it exits, or returns false. That is
// after the destructors of thread_local objects and the first round of those of
// other keys, all of which may still use fibers.
template <auto Action> bool at_thread_exit() noexcept {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  static pthread_key_t key;
  static bool has_key = false;
  static constexpr char rounds[2] = {};
  const keep_errno kept;
  pthread_once(&once, [] {
    has_key =
        pthread_key_create(&key, [](void* round) {
          const tools::trust_locals trusted;
          if (round == &rounds[1] || pthread_setspecific(key, &rounds[1]) != 0)
            Action();
        }) == 0;
  });
  return has_key && pthread_setspecific(key, &rounds[0]) == 0;
}

} // namespace weft::detail

#endif // WEFT_SRC_THREAD_EXIT_H
