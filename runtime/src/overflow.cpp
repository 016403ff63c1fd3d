// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "overflow.h"

#include "keep_errno.h"
#include "memory_limits.h"
#include "process.h"
#include "report.h"
#include "stack_pool.h"
#include "thread_exit.h"

#include <algorithm>
#include <charconv>
#include <csignal>
#include <sys/auxv.h>
#include <tuple>
#include <ucontext.h>
#include <unistd.h>

namespace weft::detail {
namespace {

constinit thread_local stack_memory signal_stack{};

// Other handlers that ask for SA_ONSTACK run there too, so it is as large as
// memory allows.
stack_memory allocate_signal_stack() {
  const memory_limits limits = current_limits();
  const bool is_short =
      limits.locks_new_mappings || limits.tightest < std::size_t{256} << 20;
  stack_memory stack{};
  for (std::size_t kib = is_short ? 64 : 256;
       stack.bottom == nullptr && kib >= 16; kib /= 2)
    stack = allocate_stack(kib << 10);
  return stack;
}

const std::byte* stack_pointer_in(const void* context) {
  const mcontext_t& machine =
      static_cast<const ucontext_t*>(context)->uc_mcontext;
#ifdef __x86_64__
  return reinterpret_cast<const std::byte*>(machine.gregs[REG_RSP]);
#elif defined(__aarch64__)
  return reinterpret_cast<const std::byte*>(machine.sp);
#else
  return reinterpret_cast<const std::byte*>(machine.__gregs[REG_SP]);
#endif
}

stack_pool::location find_overflowed(const siginfo_t& info,
                                     const void* context) {
  const bool has_address = info.si_code > 0 && info.si_code != SI_KERNEL;
  if (info.si_signo != SIGSEGV ||
      (!has_address && (info.si_code != SI_KERNEL || context == nullptr)))
    return {};
  // The kernel gives no address if it found no room for another signal's frame.
  const std::size_t frame =
      has_address ? 0 : std::max(getauxval(AT_MINSIGSTKSZ), 4096UL) + 1024;
  const std::byte* const at = has_address
                                  ? static_cast<const std::byte*>(info.si_addr)
                                  : stack_pointer_in(context);
  const auto find = extras().sibling == &process()
                        ? extras().find_stack_in_handler
                        : process().find_stack;
  const stack_pool::location found = find(at);
  return found.stack.bottom != nullptr && at < found.stack.bottom + frame
             ? found
             : stack_pool::location{};
}

// A process can also queue itself a signal that looks like one. A handler that
// chains to ours may leave out the context.
bool is_page_fault(const siginfo_t& info,
                   [[maybe_unused]] const void* context) {
#ifdef __x86_64__
  constexpr greg_t page_fault = 14;
  if (const auto* state = static_cast<const ucontext_t*>(context);
      state != nullptr && state->uc_mcontext.gregs[REG_TRAPNO] != page_fault)
    return false;
#elif defined(__aarch64__)
  if (const auto* state = static_cast<const ucontext_t*>(context);
      state != nullptr && state->uc_mcontext.fault_address !=
                              reinterpret_cast<std::uintptr_t>(info.si_addr))
    return false;
#endif
  return info.si_code == SEGV_MAPERR || info.si_code == SEGV_ACCERR;
}

void on_fault(int signal, siginfo_t* info, void* context) {
  const keep_errno kept;
  if (const auto [stack, size] = find_overflowed(*info, context);
      stack.bottom != nullptr) {
    const bool is_round = size % 1024 == 0;
    char digits[24] = {};
    std::to_chars(digits, digits + sizeof digits,
                  is_round ? size / 1024 : size);
    report({"stack overflow on a fiber whose stack has ", digits,
            is_round ? " KiB" : " bytes",
            "; raise that with WEFT_STACK_SIZE, weft::set_default_stack_size() "
            "or the size given to its allocator"});
  }

  std::signal(signal, SIG_DFL);
  // A container's first process ignores a signal that it sends itself, so only
  // a real fault ends it. The address here is null, so reading it makes one.
  if (info->si_code == SI_KERNEL && getpid() == 1)
    std::ignore = +*static_cast<volatile char*>(info->si_addr);
  // After a page fault, returning runs the instruction again, which now meets
  // the default action. Any other SIGSEGV must be sent again.
  if (!is_page_fault(*info, context))
    std::raise(signal);
}

void install_handler() {
  struct sigaction action = {};
  if (sigaction(SIGSEGV, nullptr, &action) != 0 || action.sa_handler != SIG_DFL)
    return;
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  // Another thread may have installed one meanwhile.
  struct sigaction replaced = {};
  if (sigaction(SIGSEGV, &action, &replaced) == 0 &&
      replaced.sa_handler != SIG_DFL)
    sigaction(SIGSEGV, &replaced, nullptr);
}

void free_signal_stack() {
  stack_t current{};
  sigaltstack(nullptr, &current);
  const stack_t none{nullptr, SS_DISABLE, 0};
  if (current.ss_sp != signal_stack.bottom || sigaltstack(&none, nullptr) == 0)
    free_stack(signal_stack);
}

} // namespace

bool is_overflow(const void* info, const void* context) noexcept {
  const keep_errno kept;
  return info != nullptr &&
         find_overflowed(*static_cast<const siginfo_t*>(info), context)
                 .stack.bottom != nullptr;
}

void watch_for_overflow() noexcept {
  const keep_errno kept;
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, install_handler);
  stack_t current{};
  if (sigaltstack(nullptr, &current) != 0 ||
      (current.ss_flags & SS_DISABLE) == 0)
    return;
  signal_stack = allocate_signal_stack();
  if (signal_stack.bottom == nullptr)
    return;
  const stack_t ours{signal_stack.bottom, 0, signal_stack.size};
  if (at_thread_exit<free_signal_stack>())
    sigaltstack(&ours, nullptr);
  else
    free_stack(signal_stack);
}

} // namespace weft::detail
