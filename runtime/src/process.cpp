// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "process.h"

#include "abi.h"
#include "keep_errno.h"
#include "overflow.h"
#include "report.h"

#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <link.h>
#include <string_view>
#include <weft/detail/fiber_abi.hpp>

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
  if (identity == 0) {
    const keep_errno kept;
    identity =
        first_identity + threads_seen.fetch_add(1, std::memory_order_relaxed);
    watch_for_overflow();
  }
  return identity;
}

// A number of bytes, with an optional K, M or G.
void read_stack_size(std::atomic<std::size_t>& size) {
  const char* const text = secure_getenv("WEFT_STACK_SIZE");
  if (text == nullptr || *text == '\0')
    return;
  char* unit = nullptr;
  const std::size_t number = std::strtoull(text, &unit, 10);
  static constexpr std::string_view units = "KkMmGg";
  const std::size_t index = units.find(*unit);
  const unsigned shift = index < units.size() ? 10 * (index / 2 + 1) : 0;
  if (unit[shift != 0] != '\0' || number > SIZE_MAX >> (shift + 1) ||
      number << shift < min_stack_size)
    report({"ignoring WEFT_STACK_SIZE=", text,
            ": expected at least 1024 bytes, written like 65536, 512K or 2M"});
  else
    size = number << shift;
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

// Debuggers start here.
[[gnu::used]] constinit std::atomic<process_state*>
    shared_state WEFT_DETAIL_SYMBOL(process) = nullptr;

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
[[gnu::constructor(101)]] void prepare() {
  const keep_errno kept;
  Dl_info self;
  if (dladdr != nullptr && dlopen != nullptr &&
      dladdr(&own_state, &self) != 0 &&
      dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) ==
          nullptr)
    dlerror(); // The main program has no name to find it by, and needs none.
  if (&process() == &own_state)
    read_stack_size(own_state.default_stack_size);
}

} // namespace

process_state& process() noexcept {
  process_state* state = shared_state.load(std::memory_order_acquire);
  if (state == nullptr) {
    state = &own_state;
    dl_iterate_phdr(find_in_object, &state);
    shared_state.store(state, std::memory_order_release);
  }
  return *state;
}

} // namespace weft::detail
