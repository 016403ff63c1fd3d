// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Lays out a new fiber, from the top of its stack down:
//
//   the caller's storage | header | frames ...

#include "compact.h"
#include "explicit_stacks.h"
#include "fiber_header.h"
#include "process.h"
#include "stack_cache.h"

#include <algorithm>
#include <cerrno>
#include <weft/detail/interface_abi.hpp>

namespace weft::detail {
namespace {

// A fiber whose storage does not fit in a stack's spare bytes gets a larger
// stack, which is not cached.
constexpr std::size_t headroom = stack_pool::spare_bytes;

// What an explicit stack must have left for frames.
constexpr std::size_t min_frame_space = 512;

std::size_t footprint(std::size_t size, std::size_t alignment) noexcept {
  return size + (alignment | stack_alignment) - 1 + sizeof(header);
}

new_fiber lay_out(start_function start, std::size_t size, std::size_t alignment,
                  stack_memory stack, std::size_t cached_size,
                  tools::fiber* known_to_tools = nullptr) noexcept {
  std::byte* const storage = place_storage(stack, size, alignment);
  auto* const h = ::new (storage - sizeof(header)) header;
  h->first.resume = weft_start;
  h->first.stack_pointer = &h->tools; // Where suspend() looks for them.
  h->first.owner = 0;
  h->start = start;
  h->tools = known_to_tools;
  h->stack = stack;
  h->cached_size = cached_size;
  h->listed = nullptr;
  return {h, storage};
}

new_fiber as_seen_by_itself(new_fiber fiber) noexcept {
  if (extras().sibling != &process()) // The first release knows of no tags.
    return fiber;
  return {tools::as_seen_by_fiber(fiber.handle),
          tools::as_seen_by_fiber(fiber.storage)};
}

new_fiber tell_tools(new_fiber fiber) noexcept {
  if (!tools::are_present())
    return fiber;
  header& h = header_of(fiber.storage);
  h.tools = process().create_tools(h.stack, &h);
  if (h.tools != nullptr)
    return as_seen_by_itself(fiber);
  destroy_fiber(fiber.storage);
  errno = ENOMEM;
  return {};
}

// The tools are told first, because fibers that share this stack would seem to
// have ended if another thread saw the header without them.
[[gnu::noinline]] new_fiber
create_foreign_under_tools(start_function start, stack_memory stack) noexcept {
  const bool is_first_release = extras().sibling != &process();
  if (is_first_release && !switches_are_watched())
    return lay_out(start, foreign_storage_size, 1, stack, not_ours);

  // Boost's own switch ignores the size, so some programs pass none.
  const std::size_t size = std::max(stack.size, min_stack_size);
  const stack_memory told{stack.top() - size, size};
  header& h = header_of(place_storage(stack, foreign_storage_size, 1));
  tools::fiber* const known =
      is_first_release ? process().create_tools(told, &h) // It never forgets.
                       : extras().create_foreign_tools(told, &h, &h.tools);
  if (known == nullptr)
    fail("no memory to tell a sanitizer about a fiber");
  return as_seen_by_itself(
      lay_out(start, foreign_storage_size, 1, stack, not_ours, known));
}

// Under a sanitizer or Valgrind no stack is cached, so every fiber is made
// here, and the fast path need not test for them.
[[gnu::noinline]] new_fiber
create_on_new_stack(start_function start, std::size_t size,
                    std::size_t alignment, std::size_t extra = 0) noexcept {
  const std::size_t usable = process().default_stack_size;
  const std::size_t above = footprint(size, alignment) + extra;
  const bool fits = above <= headroom;
  const stack_memory stack = allocate_stack(
      fits ? usable : std::min(usable, SIZE_MAX - above) + above);
  if (stack.bottom == nullptr)
    return {};
  return tell_tools(
      lay_out(start, size, alignment, stack,
              fits && !tools::are_present() ? usable : not_cached));
}

[[gnu::noinline]] void destroy_uncached(const header& h) noexcept {
  const stack_memory stack = h.stack;
  const bool is_ours = h.cached_size != not_ours;
  if (h.tools != nullptr)
    process().destroy_tools(h.tools);
  if (is_ours)
    free_stack(stack);
}

} // namespace

new_fiber create_fiber(start_function start, std::size_t size,
                       std::size_t alignment) noexcept {
  if (footprint(size, alignment) <= headroom) [[likely]]
    if (const stack_memory stack = cached_stacks.take(); stack.bottom)
        [[likely]]
      return lay_out(start, size, alignment, stack, cached_stacks.size());
  return create_on_new_stack(start, size, alignment);
}

new_fiber create_fiber_on(start_function start, std::size_t size,
                          std::size_t alignment, void* stack,
                          std::size_t stack_size) noexcept {
  if (stack_size < footprint(size, alignment) + min_frame_space) {
    errno = EINVAL;
    return {};
  }
  const stack_memory memory{static_cast<std::byte*>(stack), stack_size};
  note_explicit_stack(memory);
  return tell_tools(lay_out(start, size, alignment, memory, not_ours));
}

new_fiber create_unwindable_fiber(start_function start, std::size_t size,
                                  std::size_t alignment) noexcept {
  if (process().default_stack_size >= 2 * unwinding_room)
    return create_fiber(start, size, alignment);
  return create_on_new_stack(start, size, alignment, unwinding_room);
}

new_fiber create_compact_fiber(start_function start, std::size_t size,
                               std::size_t alignment) noexcept {
  return create_unwindable_fiber(start, size, alignment);
}

new_fiber create_foreign_fiber(start_function start, void* top,
                               std::size_t size) noexcept {
  const stack_memory stack{static_cast<std::byte*>(top) - size, size};
  note_explicit_stack(stack);
  if (tools::are_present()) [[unlikely]]
    return create_foreign_under_tools(start, stack);
  return lay_out(start, foreign_storage_size, 1, stack, not_ours);
}

void list_fiber(void* storage) noexcept {
  if (block_of(storage) != nullptr) // It has no frames to show.
    return;
  header& h = header_of(storage);
  h.listed = process().add_waiter(
      {reinterpret_cast<const void*>(h.start), nullptr, nullptr, nullptr});
}

// Objects from the first release call it by this name. Later ones do not, so
// that its runtime is never given a compact fiber.
void destroy_fiber_with_stack(void* storage) noexcept
    WEFT_DETAIL_SYMBOL(destroy_fiber);

void destroy_fiber_with_stack(void* storage) noexcept {
  destroy_fiber(storage);
}

// Not inlined, since debuggers watch for the end of a fiber here.
[[gnu::noinline]] void destroy_fiber(void* storage) noexcept {
  if (block* const compact = block_of(storage)) [[unlikely]]
    return destroy_block(*compact);
  header& h = header_of(storage);
  if (h.cached_size > not_cached) [[likely]]
    cached_stacks.give(h.stack, h.cached_size, &h);
  else
    destroy_uncached(h);
}

// weft_start calls this first, if a tool or a debugger's list knows the fiber.
extern "C" void weft_started(void* handle) noexcept {
  const header& h = *static_cast<header*>(handle);
  if (h.tools != nullptr && switches_are_watched())
    process().arrive(h.tools);
  end_wait(h.listed);
}

} // namespace weft::detail
