// A stack can be had whenever it fits, and an error names the limit that it hit.
// Skipped under an emulator, which ignores or shares these limits.
// REQUIRES: native
// RUN: %cxx -O2 %s -o %t && %t

#include "check.hpp"
#include "memory.hpp"

#include <array>
#include <cerrno>
#include <cstring>
#include <latch>
#include <linux/capability.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <thread>
#include <vector>
#include <weft/stack.hpp>

using test::mib;

static void set_limit(int resource, long bytes) {
  const rlimit limit{static_cast<rlim_t>(bytes), static_cast<rlim_t>(bytes)};
  CHECK(setrlimit(resource, &limit) == 0);
}

// Keeps the user ID, as root in a container does.
static void lock_under(long bytes, int flags = 0) {
  set_limit(RLIMIT_MEMLOCK, bytes);
  __user_cap_header_struct self{_LINUX_CAPABILITY_VERSION_3, 0};
  __user_cap_data_struct none[2] = {};
  CHECK(syscall(SYS_capset, &self, none) == 0 &&
        mlockall(MCL_FUTURE | flags) == 0);
}

static void end_all(std::vector<fiber_context>& all) {
  for (fiber_context& f : all)
    test::resume(f);
  all.clear();
}

template <class F> static void check_in_child(F f) {
  const test::outcome result = test::in_child(f);
  std::fputs(result.errors.c_str(), stderr);
  CHECK(result.exited_with(0));
}

static void leave_address_space(long bytes) {
  set_limit(RLIMIT_AS, test::memory("VmSize:") + bytes);
}

static void allocate(long bytes) {
  CHECK(weft::protected_fixedsize(bytes).allocate().data() != nullptr);
}

// With 6 MiB to spare, which is 21 default stacks and their guards.
template <class F> static void fills_up(const char* name, F restrict) {
  check_in_child([&] {
    std::vector<fiber_context> all;
    all.reserve(100);
    restrict();
    try {
      while (all.size() != all.capacity())
        all.emplace_back(test::end_at_once);
      CHECK(false);
    } catch (const std::bad_alloc& error) {
      CHECK(std::strstr(error.what(), name) != nullptr && all.size() >= 19);
    }
    end_all(all);
    CHECK(test::memory("VmLck:") < mib);
    // The cache gives way to a stack of another size.
    allocate(5 * mib + mib / 4);
  });
}

// A thread's first malloc reserves 64 MiB, if it can.
static void before_any_malloc() {
  leave_address_space(200 * mib);
  std::thread(allocate, 160 * mib).join();
}

// The few stacks that stay must not hold on to their neighbours' room.
static void survivors() {
  leave_address_space(512 * mib);
  const weft::protected_fixedsize allocator;
  std::vector<std::span<std::byte>> all(1500);
  for (auto& stack : all)
    stack = allocator.allocate();
  for (std::size_t i = 0; i != all.size(); ++i)
    if (i % 10 != 0)
      allocator.deallocate(all[i]);
  allocate(460 * mib);
}

static void locked_when_touched() {
  lock_under(6 * mib, MCL_ONFAULT);
  const weft::protected_fixedsize allocator(5 * mib);
  const std::span<std::byte> stack = allocator.allocate();
  rusage before{};
  rusage after{};
  getrusage(RUSAGE_SELF, &before);
  allocator.deallocate(stack);
  getrusage(RUSAGE_SELF, &after);
  CHECK(after.ru_minflt - before.ru_minflt < 50);
}

// Threads that have nothing to do give their cached stacks up.
static void idle_threads() {
  constexpr int count = 4;
  std::latch limited(1);
  std::latch idle(count);
  for (int i = 0; i != count; ++i)
    std::thread([&] {
      std::vector<fiber_context> all(20);
      limited.wait();
      for (fiber_context& f : all)
        f = fiber_context(test::end_at_once);
      end_all(all);
      idle.count_down();
      pause();
    }).detach();
  set_limit(RLIMIT_DATA, test::memory("VmData:") + 64 * mib);
  limited.count_down();
  idle.wait();
  allocate(61 * mib);
  std::_Exit(0);
}

[[gnu::noinline]] static int recurse(int depth) {
  return test::opaque(depth) < 0 ? 0 : test::opaque(recurse(depth + 1));
}

// A small signal stack is better than none.
static void overflow_at_the_limit() {
  leave_address_space(1024 * mib);
  fiber_context f([](fiber_context&& caller) {
    recurse(0);
    return std::move(caller);
  });
  allocate(1023 * mib + 512 * test::kib);
  test::resume(f);
}

// With this many keys, joining the cache takes a malloc, whose arena is refused.
static void errno_under_a_limit() {
  fiber_context first(
      [](fiber_context&& caller) { return std::move(caller).resume(); });
  test::resume(first);
  for (int i = 0; i != 64; ++i) {
    pthread_key_t key{};
    CHECK(pthread_key_create(&key, nullptr) == 0);
  }
  leave_address_space(32 * mib);
  std::thread([] {
    errno = EDOM;
    CHECK(fiber_context(test::end_at_once).resume().empty() && errno == EDOM);
  }).join();
  test::resume(first);
}

// There is room for a stack, its top page and its guard, and for nothing else.
static void full_heap() {
  constexpr long bytes = (64 + 4 + 32) * test::kib;
  const auto map = [](long size) {
    return mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  };
  void* const room = map(bytes);
  leave_address_space(0);
  while (map(1) != MAP_FAILED)
    ;
  for (std::size_t size = 1024; size != 0; size -= 16)
    while (test::opaque(std::malloc(size)) != nullptr)
      ;
  munmap(room, bytes);
  allocate(64 * test::kib);
}

static void absurd_sizes() {
  for (const std::size_t size : {SIZE_MAX, SIZE_MAX / 2, SIZE_MAX / 2 + 1,
                                 SIZE_MAX - 36 * 1024UL, SIZE_MAX - 4095}) {
    CHECK(test::throws<std::bad_alloc>(
        [&] { (void)weft::protected_fixedsize(size).allocate(); }));
    weft::set_default_stack_size(size);
    CHECK(test::throws<std::bad_alloc>(
        [] { fiber_context(test::end_at_once).resume(); }));
    CHECK(test::throws<std::bad_alloc>([] {
      fiber_context([large = std::array<char, 8192>{}](fiber_context&& caller) {
        test::opaque(&large);
        return std::move(caller);
      }).resume();
    }));
  }
}

static void many_sizes() {
  const long before = test::memory("VmSize:");
  for (std::size_t i = 0; i != 200; ++i)
    (void)weft::protected_fixedsize(65536 + 16 * i).allocate();
  CHECK(test::memory("VmSize:") - before < 24 * mib);
}

static void cache_of_small_stacks() {
  weft::set_default_stack_size(1024);
  const long before = test::memory("VmSize:");
  std::vector<fiber_context> all(20'000);
  for (fiber_context& f : all)
    f = fiber_context(test::end_at_once);
  end_all(all);
  CHECK(test::memory("VmSize:") - before < 40 * mib);
}

int main() {
  fills_up("RLIMIT_AS", [] { leave_address_space(6 * mib); });
  fills_up("RLIMIT_DATA", [] {
    set_limit(RLIMIT_AS, 1024 * mib);
    set_limit(RLIMIT_DATA, test::memory("VmData:") + 6 * mib);
    set_limit(RLIMIT_NOFILE, 0); // As good as having no /proc.
  });
  rlimit lockable{};
  getrlimit(RLIMIT_MEMLOCK, &lockable);
  if (lockable.rlim_max < 6UL * mib) {
    std::puts("skipped mlockall: the hard limit is too low");
  } else {
    fills_up("RLIMIT_MEMLOCK", [] { lock_under(6 * mib); });
    check_in_child(locked_when_touched);
  }
  check_in_child(before_any_malloc);
  check_in_child(survivors);
  check_in_child(idle_threads);
  CHECK(test::in_child(overflow_at_the_limit).said("stack overflow"));
  check_in_child(errno_under_a_limit);
  check_in_child(full_heap);
  many_sizes();
  cache_of_small_stacks();
  absurd_sizes();
}
