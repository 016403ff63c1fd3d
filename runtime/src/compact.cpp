// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Makes compact fibers, and lends them stacks. weft_resume_compact, in each
// target's assembly, does that by itself while the thread has one spare stack
// and no exception.

#include "compact.h"

#include "block_pool.h"
#include "exceptions.h"
#include "keep_errno.h"
#include "process.h"
#include "thread_exit.h"

#include <cerrno>
#include <utility>

namespace weft::detail {

struct lender {
  // Its record's `owner` is the default size that it was made for.
  header* spare = nullptr;
  const exception_state* tested = &never_empty;
  std::uint64_t identity = 0;
  const std::atomic<std::size_t>* default_size = nullptr;
  // The last that ended, so that one fiber after another takes no lock.
  block* unused = nullptr;

  [[nodiscard]] bool is_ready() const noexcept {
    return tested != &never_empty;
  }
};
static_assert(offsetof(lender, spare) == WEFT_LENDER_SPARE &&
              offsetof(lender, tested) == WEFT_LENDER_TESTED &&
              offsetof(lender, identity) == WEFT_LENDER_IDENTITY &&
              offsetof(lender, default_size) == WEFT_LENDER_SIZE);

[[gnu::used, gnu::visibility("hidden")]] constinit thread_local lender
    own_lender __asm__("weft_lender");

namespace {

void give_back(header* stack) noexcept {
  if (stack != nullptr)
    destroy_fiber(stack + 1);
}

void give_back(block* ended) noexcept {
  if (ended != nullptr)
    block_pool::free(ended, ended->granules * block_pool::granule);
}

void stop_lending() noexcept {
  const lender last = std::exchange(own_lender, {});
  give_back(last.spare);
  give_back(last.unused);
}

// Not inlined, so that no thread-local address is kept across a switch.
[[gnu::noinline]] bool prepare_to_lend() noexcept {
  __asm__ volatile("");
  const thread_state& thread = current_thread();
  if (tools::are_present() || thread.tested->caught != nullptr ||
      thread.tested->uncaught != 0 || !at_thread_exit<stop_lending>())
    return false;
  const keep_errno kept;
  give_back(own_lender.spare);
  own_lender = {nullptr, thread.tested, thread.identity,
                &process().default_stack_size, own_lender.unused};
  return true;
}

header* take_stack() noexcept {
  const std::size_t size = process().default_stack_size;
  auto* const stack =
      static_cast<header*>(create_unwindable_fiber(nullptr, 0, 1).handle);
  if (stack != nullptr)
    stack->first.owner = size;
  return stack;
}

void* take_block(std::size_t size) noexcept {
  if (own_lender.unused != nullptr &&
      own_lender.unused->granules * block_pool::granule == size)
    return std::exchange(own_lender.unused, nullptr);
  // Or blocks could use up the memory, and none of their fibers could end.
  if (!own_lender.is_ready() && prepare_to_lend()) {
    const keep_errno kept;
    own_lender.spare = take_stack();
  }
  return block_pool::allocate(size);
}

} // namespace

extern "C" [[gnu::visibility("hidden")]] transfer
weft_call_step(block* own, void* from, void* data) noexcept;

// For weft_resume_compact to call, on the stack of the fiber that resumes.
extern "C" header* weft_borrow_stack() noexcept {
  const keep_errno kept;
  current_thread();
  header* const stack = take_stack();
  if (stack == nullptr)
    fail(errno == ENOMEM ? why_no_stack(process().default_stack_size)
                         : "cannot guard a stack for a compact fiber: the "
                           "process has reached the limit vm.max_map_count");
  return stack;
}

// Makes the switches of a fiber that must keep its stack, and returns the first
// one at which it can give that back.
extern "C" transfer weft_keep_stack(block* own, void* target,
                                    void* data) noexcept {
  transfer next{target, data};
  while (!prepare_to_lend()) {
    const transfer got = suspend(static_cast<record*>(next.from), next.data,
                                 own->sent, reinterpret_cast<record*>(own));
    next = weft_call_step(own, got.from, got.data);
  }
  return next;
}

// `size` includes the block itself, and is a multiple of the alignment.
new_fiber create_block(step_function step, std::size_t size) noexcept
    WEFT_DETAIL_SYMBOL(create_block);

new_fiber create_block(step_function step, std::size_t size) noexcept {
  const auto start = [](void* from, void* data, void* storage) {
    auto* const own = static_cast<block*>(storage);
    const transfer first = weft_call_step(own, from, data);
    weft_keep_stack(own, first.from, first.data);
  };
  // A tool must be told of each stack, so there the fiber has one for life.
  const bool is_on_stack = tools::are_present();
  new_fiber fiber{};
  if (is_on_stack)
    fiber = create_unwindable_fiber(start, size, block_pool::max_alignment);
  else
    fiber.handle = fiber.storage = take_block(size);
  if (fiber.handle == nullptr) {
    if (!is_on_stack)
      errno = no_block_error;
    return {};
  }
  auto* const own = ::new (fiber.storage) block{};
  own->resume = weft_resume_compact;
  own->step = step;
  own->is_block = block::mark;
  own->granules = is_on_stack ? 0 : size / block_pool::granule;
  return {fiber.handle, own + 1};
}

void destroy_block(block& ended) noexcept {
  if (ended.granules == 0)
    return destroy_fiber(&ended);
  give_back(ended.stack);
  give_back(own_lender.is_ready() ? std::exchange(own_lender.unused, &ended)
                                  : &ended);
}

bool block_holds(block& own, const void* address) noexcept {
  if (own.granules == 0)
    return header_of(&own).stack.holds(address);
  const stack_memory memory{reinterpret_cast<std::byte*>(&own),
                            own.granules * block_pool::granule};
  return memory.holds(address) ||
         (own.stack != nullptr && own.stack->stack.holds(address));
}

} // namespace weft::detail
