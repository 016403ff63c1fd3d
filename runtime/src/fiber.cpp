// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Lays out a new fiber, from the top of its stack down:
//
//   stagger | the caller's storage | header | frames ...

#include "abi.h"
#include "stack_cache.h"

#include <weft/detail/fiber_abi.hpp>

namespace weft::detail {
namespace {

constexpr std::size_t default_stack_size = std::size_t{256} * 1024;

// A default stack has this much more, for all that lies above its frames. An
// entry function that does not fit gets a larger stack, which is not cached.
constexpr std::size_t headroom = 4096;

// Stack tops that share a page offset compete for the same cache sets. The
// stagger stops at half a page, so that a shallow fiber touches only one.
constexpr std::size_t cache_line = 64;
constexpr std::size_t stagger_steps = 32;
constexpr std::size_t max_stagger = cache_line * (stagger_steps - 1);

// What an explicit stack must have left for frames.
constexpr std::size_t min_frame_space = 512;

enum class stack_origin : std::uint8_t { caller, cache, oversized };

struct alignas(stack_alignment) header {
  record first;
  start_function start;
  stack_memory stack;
  stack_origin origin;
};
static_assert(offsetof(header, start) == WEFT_HEADER_START &&
              sizeof(header) == WEFT_HEADER_SIZE);

[[gnu::tls_model("initial-exec")]] constinit thread_local stack_cache cache;

std::size_t footprint(std::size_t size, std::size_t alignment) noexcept {
  return size + (alignment | stack_alignment) - 1 + sizeof(header);
}

// Neighbouring stacks get neighbouring offsets, which keeps the stride between
// them regular for the prefetcher. A reused stack gets its old one.
std::size_t stagger(stack_memory stack) noexcept {
  constexpr std::size_t stride = guard_size + default_stack_size + headroom;
  return reinterpret_cast<std::uintptr_t>(stack.bottom) / stride %
         stagger_steps * cache_line;
}

new_fiber lay_out(start_function start, std::size_t size, std::size_t alignment,
                  stack_memory stack, std::size_t offset,
                  stack_origin origin) noexcept {
  std::byte* storage = stack.top() - offset - size;
  storage -= reinterpret_cast<std::uintptr_t>(storage) &
             ((alignment - 1) | (stack_alignment - 1));
  void* const place = storage - sizeof(header);
  ::new (place) header{
      {weft_start, place, 0, nullptr, nullptr, nullptr}, start, stack, origin};
  return {place, storage};
}

[[gnu::noinline]] new_fiber
create_on_new_stack(start_function start, std::size_t size,
                    std::size_t alignment) noexcept {
  const std::size_t above = max_stagger + footprint(size, alignment);
  const bool fits = above <= headroom;
  const stack_memory stack =
      map_stack(default_stack_size + (fits ? headroom : above));
  if (stack.bottom == nullptr)
    return {};
  return lay_out(start, size, alignment, stack, stagger(stack),
                 fits ? stack_origin::cache : stack_origin::oversized);
}

} // namespace

new_fiber create_fiber(start_function start, std::size_t size,
                       std::size_t alignment) noexcept {
  if (max_stagger + footprint(size, alignment) <= headroom) [[likely]]
    if (const stack_memory stack = cache.take(); stack.bottom) [[likely]]
      return lay_out(start, size, alignment, stack, stagger(stack),
                     stack_origin::cache);
  return create_on_new_stack(start, size, alignment);
}

new_fiber create_fiber_on(start_function start, std::size_t size,
                          std::size_t alignment, void* stack,
                          std::size_t stack_size) noexcept {
  if (stack_size < footprint(size, alignment) + min_frame_space)
    return {};
  return lay_out(start, size, alignment,
                 {static_cast<std::byte*>(stack), stack_size}, 0,
                 stack_origin::caller);
}

void destroy_fiber(void* storage) noexcept {
  header* const fiber = static_cast<header*>(storage) - 1;
  if (fiber->origin == stack_origin::cache) [[likely]]
    cache.give(fiber->stack, fiber);
  else if (fiber->origin == stack_origin::oversized)
    unmap_stack(fiber->stack);
}

} // namespace weft::detail
