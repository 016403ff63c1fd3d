// Weft's switch wins over Boost's, even if that is linked as an object. The
// caller knows only Boost's header, and is in the program or in a library.
// DEFINE: %{boost} = -Wl,--whole-archive -l:libboost_context.a -Wl,--no-whole-archive
// DEFINE: %{link} = weft-clang++ -fweft-boost
// RUN: clang++ -fPIC -c %s -o %t.o
// RUN: clang++ -shared %t.o -lboost_context -o %t.so
// RUN: for linker in bfd gold lld; do \
// RUN:   %{link} -fuse-ld=$linker %{boost} %t.o -Wl,--gc-sections -o %t && %t && \
// RUN:   %{link} -fuse-ld=$linker %t.so %{boost} -o %t && %t || exit 1; \
// RUN: done
// RUN: clang++ %t.o %{boost} -o %t && not %t

#include <boost/context/detail/fcontext.hpp>
#include <exception>

namespace ctx = boost::context::detail;

// Only Weft's switch keeps a handler's exception from another fiber.
int main() {
  alignas(16) static char stack[1 << 16];
  auto entry = [](ctx::transfer_t t) {
    ctx::jump_fcontext(t.fctx, std::current_exception() ? stack : nullptr);
  };
  try {
    throw 1;
  } catch (int) {
    void* const fresh =
        ctx::make_fcontext(stack + sizeof stack, 1 << 16, entry);
    return ctx::jump_fcontext(fresh, nullptr).data != nullptr;
  }
}
