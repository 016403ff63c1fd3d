// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The suspended fibers of code that was built with -fweft-checks, for a
// debugger to list. runtime/debugger/weft_fibers.py reads these layouts.

#ifndef WEFT_SRC_WAIT_LIST_H
#define WEFT_SRC_WAIT_LIST_H

namespace weft::detail {

// Enough to unwind from a call in the frame that is about to suspend. The
// entries are not in the frames, so an abandoned stack cannot break the list.
struct waiter {
  const void* return_address; // Null in a free entry.
  const void* stack_pointer;  // Null if the fiber has not started.
  const void* frame_pointer;
  waiter* next_free;
};

struct waiter_block {
  waiter_block* next;
  waiter entries[2047];
};

namespace wait_list {
// Null if there is no memory.
waiter* add(waiter where) noexcept;
void remove(waiter* entry) noexcept;
} // namespace wait_list

} // namespace weft::detail

#endif // WEFT_SRC_WAIT_LIST_H
