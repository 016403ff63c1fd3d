// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What the tools know of a fiber, and what each file of this folder does with
// it. A tool's functions may be called only if it is present.
//
// The files declare the tools' interfaces, since their headers may be missing.

#ifndef WEFT_SRC_TOOLS_FIBER_H
#define WEFT_SRC_TOOLS_FIBER_H

#include "../tools.h"

#include <cstdint>
#include <optional>

namespace weft::detail::tools {

inline std::uintptr_t number(const void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address);
}

namespace asan {
struct state {
  // Those that we took as the fiber left, and have not handed back.
  void* fake_stack = nullptr;
  void* earlier_fake_stack = nullptr;
  bool awaits_finish = false;
};

bool is_present() noexcept;
void leave(fiber& self, fiber& target) noexcept;
void arrive(fiber& self) noexcept;
void forget(fiber& ended) noexcept;
void clean(stack_memory stack) noexcept;
// The frame on a fake stack of the running fiber that `word` points into.
stack_memory find_fake_frame(const fiber& self, void* word) noexcept;
} // namespace asan

// AddressSanitizer's poison around locals.
namespace red_zones {
struct state {
  std::uint8_t* lifted = nullptr; // Shadow bytes, up to the top of the stack.
  std::size_t count = 0;
};

void lift(fiber& self, const std::byte* in_use) noexcept;
void restore(fiber& self) noexcept;
void forget(fiber& ended) noexcept;
bool is_freed(const void* address) noexcept;
} // namespace red_zones

namespace hwasan {
struct state {
  unsigned char tag_of_owner = 0; // Not zero, if the stack is from the heap.
};

bool is_present() noexcept;
void announce(stack_memory stack) noexcept;
void* as_seen_by_fiber(void* address) noexcept;
void create(fiber& fresh) noexcept;
// Gives all of the stack the tag by which its owner reaches it.
void clean(const fiber& f) noexcept;
} // namespace hwasan

// Alone, or as a part of AddressSanitizer or HWASan.
namespace lsan {
struct state {
  stack_memory* roots = nullptr;
  std::size_t count = 0, capacity = 0;
  std::size_t bytes_above = 0; // Scanned along with the stack.
};

bool is_present() noexcept;
const char* options() noexcept;
void create(fiber& fresh, std::byte* in_use) noexcept;
void leave(fiber& self, std::byte* in_use) noexcept;
void arrive(fiber& self) noexcept;
void forget(fiber& ended) noexcept;
} // namespace lsan

namespace msan {
bool is_present() noexcept;
void prepare() noexcept;
void arrive(const fiber& self, bool may_be_announced) noexcept;
void clean(stack_memory stack) noexcept;
} // namespace msan

// A context is what ThreadSanitizer keeps for a thread or a fiber.
namespace tsan {
struct state {
  void* own = nullptr;        // The thread's, or one that we made.
  void* arrived_as = nullptr; // Null until the fiber first runs.
  void* left_as = nullptr;    // Null if the program announced that switch.
  bool is_padded = false;
  std::optional<std::size_t> depth_before_loan{};
  std::uint64_t last_thread = 0; // The identity of the last to run in `own`.
  fiber* next_spare = nullptr;
};

bool is_present() noexcept;
void prepare() noexcept;
void* context_of_thread() noexcept;
void leave(fiber& self, fiber& target) noexcept;
void arrive(fiber& self) noexcept;
void forget_and_free(fiber* ended) noexcept;
} // namespace tsan

// These do nothing if Valgrind is absent.
namespace valgrind {
bool is_memcheck() noexcept;
std::uintptr_t add_stack(stack_memory stack) noexcept;
std::uintptr_t add_stack_of_thread(stack_memory stack) noexcept;
void shrink_stack(std::uintptr_t& id, stack_memory below_frame) noexcept;
void restore_stack(std::uintptr_t id, stack_memory stack) noexcept;
void remove_stack(std::uintptr_t id) noexcept;
void make_undefined(stack_memory memory) noexcept;
void make_defined(stack_memory memory) noexcept;
// Whether memcheck would object to a use of the word at `address`.
bool is_invalid(const void* address) noexcept;
} // namespace valgrind

// The list of foreign fibers.
namespace foreign {
struct by_mark {
  const void* base = nullptr;
  fiber* owner = nullptr;
  by_mark* lower = nullptr;
  by_mark* higher = nullptr;

  bool holds(const void* address) const noexcept { return address == base; }
};

struct state {
  fiber** mark = nullptr;
  by_mark node{};
  fiber* next = nullptr;
  fiber** link = nullptr; // What points at this fiber.
  bool is_on_heap = false;
};

// Also forgets those that have ended, from time to time.
void add(fiber& fresh) noexcept;
void remove(fiber& ended) noexcept;
// Removes and returns the fiber that has this mark, if there is one.
fiber* take(fiber** mark) noexcept;

// How the record of Boost's classes starts: with the memory that they allocated
// for it and for the stack.
struct boost_record {
  std::size_t size;
  std::uintptr_t top;
};

inline const boost_record* place_of_boost_record(stack_memory stack) noexcept {
  constexpr std::size_t gap = 64;
  return reinterpret_cast<const boost_record*>(number(stack.top()) + gap);
}

// False also if Boost would never put one at that address.
bool is_readable(const boost_record* record) noexcept;
} // namespace foreign

struct fiber {
  stack_memory stack;
  bool is_thread = false;
  bool holds_a_stack = false; // Another fiber's, as a local variable.
  std::uintptr_t valgrind_id = 0;
  asan::state asan{};
  red_zones::state red_zones{};
  hwasan::state hwasan{};
  lsan::state lsan{};
  tsan::state tsan{};
  foreign::state foreign{};

  [[nodiscard]] bool is_foreign() const noexcept {
    return foreign.mark != nullptr;
  }
};

// Frees `ended`, but leaves its stack alone, which may be in other use by now.
void forget(fiber* ended) noexcept;

} // namespace weft::detail::tools

#endif // WEFT_SRC_TOOLS_FIBER_H
