// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#ifndef WEFT_SRC_THREAD_EXIT_H
#define WEFT_SRC_THREAD_EXIT_H

namespace weft::detail {

struct exit_action {
  void (*run)();
  exit_action* next;
  bool is_listed;
};

// Reach this through extras(), so that all copies of the runtime take one key.
bool add_exit_action(exit_action& action) noexcept;

bool run_at_thread_exit(exit_action& action) noexcept;

// Has the calling thread run `Action` when it exits, or returns false. That is
// after the destructors of thread_local objects and the first round of those of
// other keys, all of which may still use fibers.
template <auto Action> bool at_thread_exit() noexcept {
  static constinit thread_local exit_action action{Action, nullptr, false};
  return action.is_listed || run_at_thread_exit(action);
}

} // namespace weft::detail

#endif // WEFT_SRC_THREAD_EXIT_H
