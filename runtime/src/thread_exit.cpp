// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "thread_exit.h"

#include "keep_errno.h"
#include "process.h"

#include <pthread.h>
#include <utility>

namespace weft::detail {
namespace {

pthread_key_t key;
constinit thread_local exit_action* actions = nullptr;
constinit thread_local bool has_waited = false;

void run_actions(void* value) {
  const tools::trust_locals trusted;
  if (!std::exchange(has_waited, true) && pthread_setspecific(key, value) == 0)
    return;
  while (actions != nullptr) {
    exit_action* const action = std::exchange(actions, actions->next);
    action->is_listed = false;
    action->run();
  }
}

} // namespace

bool add_exit_action(exit_action& action) noexcept {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  static bool has_key = false;
  const keep_errno kept;
  pthread_once(&once,
               [] { has_key = pthread_key_create(&key, run_actions) == 0; });
  if (!has_key || pthread_setspecific(key, &key) != 0)
    return false;
  action.next = std::exchange(actions, &action);
  action.is_listed = true;
  return true;
}

bool run_at_thread_exit(exit_action& action) noexcept {
  return extras().add_exit_action(action);
}

} // namespace weft::detail
