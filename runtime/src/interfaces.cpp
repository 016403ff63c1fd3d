// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What <weft/detail/interface_abi.hpp> asks about threads and their fibers.

#include "compact.h"
#include "process.h"
#include "thread_exit.h"
#include "thread_stack.h"

namespace weft::detail {

constinit thread_local interface_state own_interfaces{};

interface_state& find_interfaces() noexcept { return extras().interfaces(); }

void at_interfaces_end(void (*action)()) noexcept {
  static constinit thread_local decltype(action) last = nullptr;
  // It may be in a library that takes the runtime from another.
  static constinit std::atomic<decltype(action)> pinned = nullptr;
  if (pinned != action) {
    keep_loaded(reinterpret_cast<const void*>(action));
    pinned = action;
  }
  last = action;
  at_thread_exit<[] { last(); }>();
}

bool fiber_holds(void* storage, const void* address) noexcept {
  if (block* const compact = block_of(storage))
    return block_holds(*compact, address);
  return header_of(storage).stack.holds(address);
}

bool is_on_thread_stack() noexcept {
  const stack_memory thread = stack_of_thread();
  return thread.holds(__builtin_frame_address(0)) &&
         current_stack().size == thread.size;
}

} // namespace weft::detail
