// <weft/stack.hpp>.
// RUN: %matrix basic,compilers %s
// RUN: %cxx %s -o %t
// RUN: env WEFT_STACK_SIZE=2M %run %t size | grep -x 2097152
// RUN: env WEFT_STACK_SIZE=64kk %run %t size 2>&1 | xargs | grep 'ignoring WEFT_STACK_SIZE=64kk: .* 262144'

#include "check.hpp"
#include "memory.hpp"

#include <thread>
#include <weft/stack.hpp>

using test::kib;
using test::mib;

[[gnu::noinline]] static long use_stack(long bytes) {
  volatile char frame[1000];
  test::opaque(+frame)[0] = 1;
  return bytes <= 1024 ? 1 : use_stack(bytes - 1024) + frame[0];
}

static auto user_of(long bytes) {
  return [bytes](fiber_context&& caller) {
    CHECK(use_stack(bytes) == bytes / kib);
    return std::move(caller).resume();
  };
}

template <weft::stack_allocator A>
static void works_both_ways(const A& allocator) {
  const std::span<std::byte> stack = allocator.allocate();
  CHECK(stack.size() >= 64 * kib);
  CHECK(!fiber_context(user_of(32 * kib), stack, allocator).resume().resume());
  CHECK(!weft::make_fiber(allocator, user_of(32 * kib)).resume().resume());
}

static void segmented_grows_on_demand() {
  const long before = test::resident();
  fiber_context f =
      weft::make_fiber(weft::segmented(8 * kib), user_of(20 * mib));
  CHECK(test::resident() - before < 4 * mib);
  test::resume(f);
  CHECK(test::resident() - before > 19 * mib);
  test::resume(f);
  CHECK(test::resident() - before < 4 * mib);
  CHECK(test::throws<std::length_error>([] { weft::segmented(mib, kib); }));
}

static void pool_reuses_and_outlives_its_maker() {
  fiber_context f;
  {
    const weft::pooled_fixedsize pool(64 * kib, 1);
    const std::span<std::byte> first = pool.allocate();
    first[0] = std::byte{7};
    std::thread([&] { pool.deallocate(first); }).join();
    const std::span<std::byte> second = pool.allocate();
    CHECK(second.data() == first.data() && second[0] == std::byte{7});
    f = {test::end_at_once, second, pool};
  }
  test::resume(f);
}

static void make_fiber_leaks_nothing() {
  struct counting : weft::fixedsize {
    int* freed;
    // NOLINTNEXTLINE(*-shadowing-base-method)
    void deallocate(std::span<std::byte> stack) const {
      ++*freed;
      fixedsize::deallocate(stack);
    }
  };
  int freed = 0;
  struct {
    char big[2048];
    fiber_context operator()(fiber_context&& f) const { return std::move(f); }
  } const entry{};
  CHECK(test::throws<std::length_error>([&] {
    weft::make_fiber(counting{weft::fixedsize(kib), &freed}, entry);
  }));
  CHECK(freed == 1);
  CHECK(test::throws<std::length_error>([] { weft::fixedsize(100); }));
  CHECK(test::throws<std::bad_alloc>(
      [] { (void)weft::protected_fixedsize(SIZE_MAX).allocate(); }));
}

static void default_size_and_high_water_mark() {
  CHECK(weft::default_stack_size() == 256 * kib);
  fiber_context(test::end_at_once).resume(); // Leaves a small stack cached.
  weft::set_default_stack_size(2 * mib);
  fiber_context f = fiber_context(user_of(mib)).resume();
  const std::size_t mark = weft::stack_high_water_mark(f);
  CHECK(mark > mib - 32 * kib && mark < mib + 128 * kib);
  test::resume(f);
  CHECK(weft::stack_high_water_mark(f) == 0);

  const weft::protected_fixedsize allocator(64 * kib);
  std::size_t final_mark = 0;
  fiber_context(user_of(10 * kib), allocator.allocate(),
                [&](auto stack) {
                  final_mark = weft::stack_high_water_mark(stack);
                  allocator.deallocate(stack);
                })
      .resume()
      .resume();
  CHECK(final_mark > 9 * kib && final_mark < 16 * kib);
}

int main(int argc, char**) {
  if (argc > 1)
    return std::printf("%zu\n", weft::default_stack_size()) < 0;
  works_both_ways(weft::fixedsize(64 * kib));
  works_both_ways(weft::protected_fixedsize(64 * kib));
  works_both_ways(weft::segmented());
  works_both_ways(weft::pooled_fixedsize());
  segmented_grows_on_demand();
  pool_reuses_and_outlives_its_maker();
  make_fiber_leaks_nothing();
  default_size_and_high_water_mark();
}
