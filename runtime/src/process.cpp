// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "process.h"

#include <atomic>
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
  [[gnu::tls_model(
      "initial-exec")]] static constinit thread_local std::uint64_t identity =
      0;
  if (identity == 0)
    identity = threads_seen.fetch_add(1, std::memory_order_relaxed) + 1;
  return identity;
}

} // namespace

[[gnu::used]] constinit process_state own_state __asm__("weft_process_v1") = {
    thread_identity};

namespace {

// The type is the ABI version, and the content the distance to the state.
asm(R"(
  .pushsection .note.weft, "a", %note
  .p2align 2
  .long 5, 4, 1
  .asciz "Weft"
  .p2align 2
  .long weft_process_v1 - .
  .popsection
)");

process_state* find_in_notes(char* next, const char* end, std::size_t align) {
  auto padded = [&](std::size_t size) { return (size + align - 1) & -align; };
  while (next + sizeof(ElfW(Nhdr)) <= end) {
    const auto& note = *reinterpret_cast<const ElfW(Nhdr)*>(next);
    char* const content = next + padded(sizeof note + note.n_namesz);
    if (note.n_type == 1 && note.n_namesz == 5 &&
        std::memcmp(next + sizeof note, "Weft", 5) == 0)
      return reinterpret_cast<process_state*>(
          content + *reinterpret_cast<const std::int32_t*>(content));
    next = content + padded(note.n_descsz);
  }
  return nullptr;
}

int find_in_object(dl_phdr_info* object, std::size_t, void* result) {
  for (int i = 0; i != object->dlpi_phnum; ++i) {
    const ElfW(Phdr) & segment = object->dlpi_phdr[i];
    if (segment.p_type != PT_NOTE)
      continue;
    auto* const first =
        reinterpret_cast<char*>(object->dlpi_addr + segment.p_vaddr);
    if (process_state* state = find_in_notes(first, first + segment.p_memsz,
                                             segment.p_align == 8 ? 8 : 4)) {
      *static_cast<process_state**>(result) = state;
      return 1;
    }
  }
  return 0;
}

// Other copies may use this one's state, and other threads have stacks in its
// caches, so dlclose must not unload it. Looking early also keeps the loader's
// lock and its appetite for stack away from fibers.
[[gnu::constructor(101)]] void stay_loaded() {
  Dl_info self;
  if (dladdr != nullptr && dlopen != nullptr &&
      dladdr(&own_state, &self) != 0 &&
      dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) ==
          nullptr)
    dlerror(); // The main program has no name to find it by, and needs none.
  process();
}

} // namespace

process_state& process() noexcept {
  static constinit std::atomic<process_state*> first = nullptr;
  process_state* state = first.load(std::memory_order_acquire);
  if (state == nullptr) {
    state = &own_state;
    dl_iterate_phdr(find_in_object, &state);
    first.store(state, std::memory_order_release);
  }
  return *state;
}

} // namespace weft::detail
