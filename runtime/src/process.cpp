// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "process.h"

#include "abi.h"
#include "keep_errno.h"
#include "overflow.h"
#include "settings.h"

#include <cstring>
#include <dlfcn.h>
#include <link.h>

// Weak, so that a static program neither needs them nor is warned about them.
#pragma weak dladdr
#pragma weak dlopen

namespace weft::detail {
namespace {

std::uint64_t thread_identity() noexcept {
  static constinit std::atomic<std::uint64_t> threads_seen = 0;
  static constinit thread_local std::uint64_t identity = 0;
  if (identity == 0) {
    const keep_errno kept;
    const tools::trust_locals trusted;
    identity =
        first_identity + threads_seen.fetch_add(1, std::memory_order_relaxed);
    watch_for_overflow();
  }
  return identity;
}

} // namespace

[[gnu::used]] constinit process_state own_state __asm__("weft_process_v1") = {
    nullptr,          std::size_t{256} << 10,
    thread_identity,  stack_pool::allocate,
    stack_pool::free, stack_pool::find,
    wait_list::add,   wait_list::remove,
    tools::create,    tools::destroy,
    tools::current,   tools::leave,
    tools::arrive};

[[gnu::used]] constinit process_extras own_extras __asm__("weft_extras_v1") = {
    &own_state,
    0,
    stack_pool::find_in_handler,
    &own_shelves,
    add_exit_action,
    nullptr,
    nullptr,
    []() noexcept -> interface_state& { return own_interfaces; },
    tools::create_foreign,
    tools::inject,
    nullptr,
    {},
    nullptr};

// The debugger scripts find the process's state through this variable.
[[gnu::used]] constinit std::atomic<process_state*>
    shared_state WEFT_DETAIL_SYMBOL(process) = nullptr;

namespace {

enum note_type : std::uint8_t { state_note = 1, extras_note = 2 };

// The ELF notes by which copies of the runtime find one another. Each holds the
// distance from itself to the structure that it announces.
asm(R"(
  .pushsection .note.weft, "a", %note
  .p2align 2
  .long 5, 4, 1
  .asciz "Weft"
  .p2align 2
  .long weft_process_v1 - .
  .long 5, 4, 2
  .asciz "Weft"
  .p2align 2
  .long weft_extras_v1 - .
  .popsection
)");

void* find_in_notes(note_type type, char* next, const char* end,
                    std::size_t align) {
  auto padded = [&](std::size_t size) { return (size + align - 1) & -align; };
  while (next + sizeof(ElfW(Nhdr)) <= end) {
    const auto& note = *reinterpret_cast<const ElfW(Nhdr)*>(next);
    char* const content = next + padded(sizeof note + note.n_namesz);
    if (note.n_type == type && note.n_namesz == 5 &&
        std::memcmp(next + sizeof note, "Weft", 5) == 0)
      return content + *reinterpret_cast<const std::int32_t*>(content);
    next = content + padded(note.n_descsz);
  }
  return nullptr;
}

template <note_type Type>
int find_in_object(dl_phdr_info* object, std::size_t, void* result) {
  for (int i = 0; i != object->dlpi_phnum; ++i) {
    const ElfW(Phdr) & segment = object->dlpi_phdr[i];
    if (segment.p_type != PT_NOTE)
      continue;
    auto* const first =
        reinterpret_cast<char*>(object->dlpi_addr + segment.p_vaddr);
    if (void* state = find_in_notes(Type, first, first + segment.p_memsz,
                                    segment.p_align == 8 ? 8 : 4)) {
      *static_cast<void**>(result) = state;
      return 1;
    }
  }
  return 0;
}

// Keeps this library loaded: other copies may use its state, and other threads
// have stacks in its caches. Finding the other copies now also spares fibers
// the loader's lock and the stack that it needs.
[[gnu::constructor(101)]] void prepare() {
  const keep_errno kept;
  keep_loaded(&own_state);
  process();
  tools::prepare();
}

} // namespace

void keep_loaded(const void* address) noexcept {
  const keep_errno kept;
  Dl_info object;
  if (dladdr != nullptr && dlopen != nullptr && dladdr(address, &object) != 0 &&
      dlopen(object.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) ==
          nullptr)
    dlerror(); // The main program has no name to find it by, and needs none.
}

process_extras& extras() noexcept {
  static constinit std::atomic<process_extras*> known = nullptr;
  if (known.load(std::memory_order_acquire) == nullptr) {
    void* first = &own_extras;
    dl_iterate_phdr(find_in_object<extras_note>, &first);
    known.store(static_cast<process_extras*>(first), std::memory_order_release);
  }
  return *known.load(std::memory_order_acquire);
}

process_state& process() noexcept {
  if (process_state* known = shared_state.load(std::memory_order_acquire))
    return *known;
  void* first = &own_state;
  dl_iterate_phdr(find_in_object<state_note>, &first);
  auto* const state = static_cast<process_state*>(first);
  // The owner's constructor may run last, as an executable's does.
  if (extras().sibling == state && !extras().has_settings.exchange(1))
    read_settings(*state);
  shared_state.store(state, std::memory_order_release);
  return *state;
}

} // namespace weft::detail
