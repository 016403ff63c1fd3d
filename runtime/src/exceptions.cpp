// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Finds a thread's exception state. A program may define __cxa_get_globals to
// return a state for each of its tasks. That may be freed at any time and needs
// no help from a switch, which is then given a spare one to look after.

#include "exceptions.h"

#include "process.h"

#include <atomic>
#include <link.h>

// Weak, so that a C program links without them. A static C++ program that
// throws or catches pulls all three from its C++ library anyway.
#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] weft::detail::exception_state* cxa_get_globals() noexcept
    __asm__("__cxa_get_globals");
[[gnu::weak]] void* cxa_begin_catch(void*) noexcept
    __asm__("__cxa_begin_catch");
[[gnu::weak]] void std_terminate() noexcept __asm__("_ZSt9terminatev");
}
#pragma GCC visibility pop

namespace weft::detail {
namespace {

constinit thread_local exception_state spare{};

// Spares each new thread the loader's lock in the usual case.
constinit std::atomic<bool> is_from_cxx_library = false;

// Whether a segment of `type` holds `address`, given where each one starts.
template <class Start>
bool holds(const dl_phdr_info& object, ElfW(Word) type, std::uintptr_t address,
           Start start) {
  for (int i = 0; i != object.dlpi_phnum; ++i)
    if (const ElfW(Phdr) & segment = object.dlpi_phdr[i];
        segment.p_type == type && address - start(segment) < segment.p_memsz)
      return true;
  return false;
}

template <class Function> bool defines(const dl_phdr_info& object, Function f) {
  return holds(object, PT_LOAD, reinterpret_cast<std::uintptr_t>(f),
               [&](const ElfW(Phdr) & segment) {
                 return object.dlpi_addr + segment.p_vaddr;
               });
}

// The main program has no name, and may mix its own functions with a static
// library's.
int is_cxx_library(dl_phdr_info* object, std::size_t, void*) {
  return object->dlpi_name[0] != '\0' && defines(*object, cxa_get_globals) &&
         defines(*object, cxa_begin_catch);
}

int has_thread_local(dl_phdr_info* object, std::size_t, void* address) {
  const auto block = reinterpret_cast<std::uintptr_t>(object->dlpi_tls_data);
  return block != 0 &&
         holds(*object, PT_TLS, reinterpret_cast<std::uintptr_t>(address),
               [&](const ElfW(Phdr) &) { return block; });
}

void find_definition() {
  is_from_cxx_library = dl_iterate_phdr(is_cxx_library, nullptr) != 0;
}

exception_state* exceptions_of_thread() noexcept {
  exception_state* const state = cxa_get_globals();
  if (is_from_cxx_library || dl_iterate_phdr(has_thread_local, state) != 0)
    return state;
  find_definition(); // Another object's constructor may have come first.
  return is_from_cxx_library ? state : &spare;
}

constexpr cxx_library own_library{exceptions_of_thread, std_terminate};

[[gnu::constructor(101)]] void share_library() {
  if (cxa_get_globals == nullptr)
    return;
  find_definition();
  process_extras& shared = extras();
  const cxx_library* none = nullptr;
  if (shared.library.compare_exchange_strong(none, &own_library))
    __atomic_store_n(&shared.until_library.uncaught, 1, __ATOMIC_RELEASE);
}

} // namespace

const cxx_library* find_cxx_library() noexcept {
  return cxa_get_globals != nullptr ? &own_library : extras().library.load();
}

} // namespace weft::detail
