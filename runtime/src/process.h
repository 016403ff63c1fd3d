// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What all copies of the runtime in one process share.
//
// Each shared library may link its own copy, and dlopen or a version script
// keeps their symbols apart. So each copy marks its object with an ELF note,
// and all use the state of the first object that has one.

#ifndef WEFT_SRC_PROCESS_H
#define WEFT_SRC_PROCESS_H

#include "context_waits.h"
#include "exceptions.h"
#include "stack_cache.h"
#include "stack_pool.h"
#include "thread_exit.h"
#include "tools.h"
#include "wait_list.h"

#include <atomic>
#include <cstdint>
#include <weft/detail/interface_abi.hpp>

namespace weft::detail {

// Part of the ABI, since copies from different releases meet here. The
// functions are those of the copy that owns the state.
struct process_state {
  waiter_block* waiters;
  std::atomic<std::size_t> default_stack_size;

  // Also readies the calling thread for fibers, the first time.
  std::uint64_t (*thread_identity)() noexcept;

  decltype(&stack_pool::allocate) allocate_stack;
  decltype(&stack_pool::free) free_stack;
  decltype(&stack_pool::find) find_stack;

  decltype(&wait_list::add) add_waiter;
  decltype(&wait_list::remove) remove_waiter;

  decltype(&tools::create) create_tools;
  decltype(&tools::destroy) destroy_tools;
  decltype(&tools::current) current_tools;
  decltype(&tools::leave) leave;
  decltype(&tools::arrive) arrive;
};

// What later releases added to process_state. It has a note of its own, because
// the first copy to be loaded may be an older one.
struct process_extras {
  const process_state* sibling; // In the same copy.
  std::atomic<int> has_settings;
  decltype(&stack_pool::find) find_stack_in_handler;
  stack_shelves* shelves;
  decltype(&detail::add_exit_action) add_exit_action;
  std::atomic<std::byte*> lowest_explicit, highest_explicit;
  interface_state& (*interfaces)() noexcept;
  decltype(&tools::create_foreign) create_foreign_tools;
  decltype(&tools::inject) tell_tools_of_injection;
  // For the copies that were linked without one.
  std::atomic<const cxx_library*> library;
  // What their switches test meanwhile. It is empty until the library comes.
  exception_state until_library;
  std::atomic<const context_waits*> waits;
};

process_state& process() noexcept;
process_extras& extras() noexcept;

// Keeps dlclose from unloading the object that holds `address`.
void keep_loaded(const void* address) noexcept;

// Whether every switch must call the functions of process() that tell the
// tools.
inline bool switches_are_watched() noexcept {
  return extras().sibling == &process() ? tools::watch_switches()
                                        : tools::watch_first_release();
}

} // namespace weft::detail

#endif // WEFT_SRC_PROCESS_H
