// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "overflow.h"

#include "report.h"
#include "stack_pool.h"
#include "thread_exit.h"

#include <charconv>
#include <csignal>

namespace weft::detail {
namespace {

// Other handlers that ask for SA_ONSTACK run here too.
constexpr std::size_t signal_stack_size = std::size_t{256} << 10;

[[gnu::tls_model(
    "initial-exec")]] constinit thread_local stack_memory signal_stack{};

void on_fault(int signal, siginfo_t* info, void*) {
  const bool is_fault = info->si_code > 0;
  const auto [stack, size] = is_fault ? stack_pool::find_unlocked(info->si_addr)
                                      : stack_pool::location{};
  if (stack.bottom != nullptr && info->si_addr < stack.bottom) {
    const bool is_round = size % 1024 == 0;
    char digits[24] = {};
    std::to_chars(digits, digits + sizeof digits,
                  is_round ? size / 1024 : size);
    report({"stack overflow on a fiber whose stack has ", digits,
            is_round ? " KiB" : " bytes",
            "; raise that with WEFT_STACK_SIZE, weft::set_default_stack_size() "
            "or the size given to its allocator"});
  }

  // The instruction faults again, now with the usual consequences.
  std::signal(signal, SIG_DFL);
  if (!is_fault)
    std::raise(signal);
}

bool handler_is_ours() {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    struct sigaction action = {};
    if (sigaction(SIGSEGV, nullptr, &action) != 0 ||
        action.sa_handler != SIG_DFL)
      return;
    action.sa_sigaction = on_fault;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigaction(SIGSEGV, &action, nullptr);
  });
  struct sigaction current = {};
  return sigaction(SIGSEGV, nullptr, &current) == 0 &&
         current.sa_sigaction == on_fault;
}

void free_signal_stack() {
  stack_t current{};
  sigaltstack(nullptr, &current);
  const stack_t none{nullptr, SS_DISABLE, 0};
  if (current.ss_sp != signal_stack.bottom || sigaltstack(&none, nullptr) == 0)
    stack_pool::free(signal_stack);
}

} // namespace

void watch_for_overflow() noexcept {
  stack_t current{};
  if (!handler_is_ours() || sigaltstack(nullptr, &current) != 0 ||
      (current.ss_flags & SS_DISABLE) == 0)
    return;
  signal_stack = stack_pool::allocate(signal_stack_size);
  if (signal_stack.bottom == nullptr)
    return;
  const stack_t ours{signal_stack.bottom, 0, signal_stack.size};
  if (at_thread_exit<free_signal_stack>())
    sigaltstack(&ours, nullptr);
  else
    stack_pool::free(signal_stack);
}

} // namespace weft::detail
