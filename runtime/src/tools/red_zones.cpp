// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Any switch may be a foreign fiber's last, after which its owner may put
// anything where its frames were. So AddressSanitizer's poison around their
// locals is taken away for as long as the fiber is suspended.

#include "fiber.h"

#include <cstdlib>
#include <utility>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __asan_get_shadow_mapping(std::size_t*, std::size_t*);
}
#pragma GCC visibility pop

namespace weft::detail::tools::red_zones {
namespace {

// The legend of every report lists these.
enum shadow_value : std::uint8_t {
  first_poisoned = 0x80, // Lower values count a granule's usable bytes.
  left_of_alloca = 0xca,
  right_of_alloca = 0xcb,
  left_of_frame = 0xf1,
  between_locals = 0xf2,
  right_of_frame = 0xf3,
  out_of_scope = 0xf8,
  freed = 0xfd,
};

// Volatile, because the compiler must not turn a loop into an intercepted call.
volatile std::uint8_t* shadow_of(const void* address) {
  std::size_t scale = 0;
  std::size_t offset = 0;
  __asan_get_shadow_mapping(&scale, &offset);
  return reinterpret_cast<std::uint8_t*>((number(address) >> scale) + offset);
}

// Other poison is the program's, which may change it while the fiber waits.
bool is_red_zone(const volatile std::uint8_t* shadow) {
  if (*shadow == 0)
    return false;
  // The end of an object goes with what follows, unless a throw has wiped that.
  switch (*shadow < first_poisoned ? shadow[1] : shadow[0]) {
  case 0:
  case left_of_alloca:
  case right_of_alloca:
  case left_of_frame:
  case between_locals:
  case right_of_frame:
  case out_of_scope:
    return true;
  default:
    return false;
  }
}

} // namespace

void lift(fiber& self, const std::byte* in_use) noexcept {
  volatile std::uint8_t* shadow = shadow_of(in_use);
  volatile std::uint8_t* const end = shadow_of(self.stack.top());
  while (shadow != end && !is_red_zone(shadow))
    ++shadow;
  if (shadow == end)
    return;

  // A fiber whose stack lies in these frames would make the copy out of date.
  state& saved = self.red_zones;
  if (!self.holds_a_stack)
    saved.lifted = static_cast<std::uint8_t*>(std::calloc(end - shadow, 1));
  saved.count = end - shadow;
  for (std::size_t i = 0; shadow + i != end; ++i) {
    if (!is_red_zone(shadow + i))
      continue;
    if (saved.lifted != nullptr)
      saved.lifted[i] = shadow[i];
    shadow[i] = 0;
  }
}

void restore(fiber& self) noexcept {
  const state& saved = self.red_zones;
  if (saved.lifted == nullptr)
    return;
  volatile std::uint8_t* const shadow =
      shadow_of(self.stack.top()) - saved.count;
  for (std::size_t i = 0; i != saved.count; ++i)
    if (saved.lifted[i] != 0)
      shadow[i] = saved.lifted[i];
  forget(self);
}

void forget(fiber& ended) noexcept {
  std::free(std::exchange(ended.red_zones.lifted, nullptr));
}

bool is_freed(const void* address) noexcept {
  return *shadow_of(address) == freed;
}

} // namespace weft::detail::tools::red_zones
