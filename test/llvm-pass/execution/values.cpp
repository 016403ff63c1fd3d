// Whatever a function holds survives a switch, under every supported flag.
// RUN: %matrix frames,flags %s

#include "hostile_peer.hpp"

#include <alloca.h>
#include <cstring>
#include <numeric>

using test::hostile_peer;
using test::opaque;

[[gnu::noinline]] static long integers(hostile_peer& peer, long a, long b,
                                       long c, long d, long e, long on_stack) {
  for (int i = 0; i != opaque(3); ++i) {
    a += b, b += c, c += d, d += e, e += on_stack;
    peer.visit();
  }
  return a + 10 * b + 100 * c + 1000 * d + 10000 * e;
}

[[gnu::noinline]] static void floats(hostile_peer& peer) {
  using vector [[gnu::vector_size(16)]] = int;
  const float f = opaque(1.5F) * 2;
  const double d = opaque(2.5) * 2;
  const long double x = opaque(3.5L) * 2;
  const vector v = opaque(vector{1, 2, 3, 4}) * 2;
  peer.visit();
  CHECK(f == 3 && d == 5 && x == 7 && v[0] == 2 && v[3] == 8);
}

// Needs a frame pointer and a base pointer.
[[gnu::noinline]] static void awkward_frame(hostile_peer& peer, int size) {
  alignas(128) char aligned[128];
  std::memset(opaque(+aligned), 7, sizeof aligned);
  try {
    const test::counted local;
    for (int round = 1; round != opaque(4); ++round) {
      auto* dynamic = static_cast<char*>(alloca(size));
      std::memset(opaque(dynamic), round, size);
      peer.visit();
      CHECK(std::accumulate(dynamic, dynamic + size, 0) == round * size);
    }
    for (int round = 0; round != size; ++round)
      peer.visit();
    throw 1;
  } catch (int) {
    peer.visit();
  }
  CHECK(std::uintptr_t(opaque(+aligned)) % 128 == 0);
  CHECK(aligned[0] == 7 && aligned[127] == 7 && test::counted::alive == 0);
}

// A switch is the last thing here, but must not become a tail call.
[[gnu::noinline]] static weft::detail::transfer last(void* target) {
  return weft::detail::switch_to(target, nullptr, nullptr);
}

// Would keep its locals in the red zone, if the switch were not a call.
[[gnu::noinline]] static void leaf(fiber_context& other) {
  volatile char locals[120];
  for (int i = 0; i != 120; ++i)
    locals[i] = static_cast<char>(i);
  test::resume(other);
  for (int i = 0; i != 120; ++i)
    CHECK(locals[i] == i);
}

static fiber_context hungry(fiber_context&& caller) {
  char junk[4096];
  std::memset(opaque(+junk), 0xff, sizeof junk);
  opaque(+junk);
  return std::move(caller);
}

int main() {
  hostile_peer peer;
  CHECK(integers(peer, opaque(1), opaque(2), opaque(3), opaque(4), opaque(5),
                 opaque(6)) == 270'900);
  floats(peer);
  awkward_frame(peer, opaque(100));

  using handle [[gnu::may_alias]] = void*;
  auto* const raw = reinterpret_cast<handle*>(&peer.fiber);
  *raw = last(*raw).from;

  fiber_context f([](fiber_context&& caller) {
    leaf(caller);
    return std::move(caller);
  });
  CHECK(std::move(f).resume().resume_with(hungry).empty());
}
