// Correct uses of Boost.Context, or with an argument one that has that fault.

#include "task.hpp"

#undef NDEBUG
#include <array>
#include <atomic>
#include <boost/context/continuation.hpp>
#include <boost/context/fiber.hpp>
#include <boost/context/pooled_fixedsize_stack.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <boost/coroutine/asymmetric_coroutine.hpp>
#include <boost/coroutine2/coroutine.hpp>
#include <cassert>
#include <cstdio>
#include <cstring>
#include <fiber_context>
#include <pthread.h>

extern "C" [[gnu::weak]] std::size_t __sanitizer_get_current_allocated_bytes();
extern "C" [[gnu::weak]] std::size_t
__tsan_testonly_shadow_stack_current_size();
extern "C" [[gnu::weak]] void* __asan_get_current_fake_stack();
extern "C" [[gnu::weak]] void* __tsan_create_fiber(unsigned);
extern "C" [[gnu::weak]] void* __tsan_get_current_fiber();
extern "C" [[gnu::weak]] void __tsan_switch_to_fiber(void*, unsigned);

namespace ctx = boost::context;

constexpr std::size_t stack_size = std::size_t{64} << 10;

// Assembly also keeps the caller's locals off AddressSanitizer's fake stack.
[[gnu::always_inline]] inline void escape(const void* p) {
  asm volatile("" : : "r"(p) : "memory");
}

static void throw_and_catch() {
  try {
    throw 1;
  } catch (int n) {
    escape(&n);
  }
}

[[gnu::noinline]] static void use_fake_frame() {
  char local[64];
  char* volatile address = local;
  *address = 0;
}

static void two_steps(task& self) {
  char local[100] = {};
  escape(local);
  use_fake_frame();
  self.yield();
  escape(local);
}

static void run(char* stack, announcing style,
                void (*body)(task&) = two_steps) {
  task t(stack, stack_size, style, body);
  while (t.resume())
    use_fake_frame();
}

template <std::size_t Size, class Allocator> static void capture(Allocator a) {
  ctx::fiber(std::allocator_arg, a,
             [pad = std::array<char, Size>{}](ctx::fiber&& c) {
               escape(&pad);
               throw_and_catch();
               return std::move(c).resume();
             })
      .resume();
}

static void boost_classes(int) {
  static const ctx::pooled_fixedsize_stack pool(stack_size, 1);
  capture<16>(pool);
  capture<3000>(pool);
  capture<16>(ctx::protected_fixedsize_stack(stack_size));
  ctx::callcc([](auto&& c) { return c.resume(); }).resume();
  auto count = [](auto& yield) {
    for (int i = 0; i != 2; ++i)
      yield(i);
  };
  for (const int i : boost::coroutines2::coroutine<int>::pull_type(count))
    escape(&i);
  boost::coroutines::asymmetric_coroutine<int>::pull_type unfinished(count);
  assert(unfinished.get() == 0);
}

// It ends in the midst of a frame, and its stack then serves as a buffer.
static void reused_stack(int) {
  alignas(16) static char stack[stack_size];
  task t(stack, stack_size, announcing::never, [](task& self) {
    throw_and_catch();
    two_steps(self);
  });
  t.resume();
  std::memset(stack, 1, stack_size);
  escape(stack);
}

static void freed_stack(int) {
  const std::unique_ptr<char[]> stack(new char[stack_size]);
  run(stack.get(), announcing::never);
}

// No address serves twice.
static void unmapped_stack(int life) {
  static auto* const area =
      static_cast<char*>(mmap(nullptr, 256 * stack_size, PROT_NONE,
                              MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  char* const stack = area + life * stack_size;
  mprotect(stack, stack_size, PROT_READ | PROT_WRITE);
  run(stack, announcing::never);
  assert(mmap(stack, stack_size, PROT_NONE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == stack);
}

// Fibers that are announced and fibers that are not, also inside one another.
static void announced(int) {
  alignas(16) static char outer[stack_size];
  alignas(16) static char inner[stack_size];
  run(outer, announcing::before_jump);
  run(outer, announcing::only_on_resume);
  run(outer, announcing::around_jump, [](task& self) {
    throw_and_catch();
    run(inner, announcing::never);
    two_steps(self);
  });
  run(outer, announcing::never, [](task& self) {
    run(inner, announcing::around_jump);
    throw_and_catch();
    two_steps(self);
  });
  throw_and_catch();
}

// Boost's classes make the first switch themselves, unannounced.
static void announced_later(int) {
  alignas(16) static char outer[stack_size];
  alignas(16) static char inner[stack_size];
  task t(outer, stack_size, announcing::never, [](task& self) {
    two_steps(self);
    run(inner, announcing::never);
  });
  t.resume();
  t.start_announcing();
  assert(!t.resume());
}

[[gnu::noinline]] static void yield_below(task& self, int depth) {
  if (depth == 0)
    self.yield();
  else
    yield_below(self, depth - 1);
  escape(&self);
}

static void announced_at_first() {
  alignas(16) static char stack[stack_size];
  task t(stack, stack_size, announcing::around_jump, [](task& self) {
    yield_below(self, 20);
    assert(__tsan_testonly_shadow_stack_current_size == nullptr ||
           __tsan_testonly_shadow_stack_current_size() < 1000);
  });
  t.resume();
  t.stop_announcing();
  assert(!t.resume());
}

// The program leaves a thread's own context before Weft has seen that thread.
static void announced_on_new_thread() {
  alignas(16) static char stack[stack_size];
  task t(stack, stack_size, announcing::around_jump, two_steps);
  pthread_t thread{};
  auto resume = [](void* t) -> void* {
    return static_cast<task*>(t)->resume() ? t : nullptr;
  };
  pthread_create(&thread, nullptr, resume, &t);
  pthread_join(thread, nullptr);
  assert(!t.resume());
}

static void in_context_of_program() {
  if (__tsan_create_fiber == nullptr)
    return;
  void* const home = __tsan_get_current_fiber();
  void* const context = __tsan_create_fiber(0);
  __tsan_switch_to_fiber(context, 0);
  freed_stack(0);
  assert(__tsan_get_current_fiber() == context);
  __tsan_switch_to_fiber(home, 0);
}

// The stack is a local variable, and overlaps those of earlier calls.
template <std::size_t Size>
[[gnu::noinline]] static void local_stack(std::size_t used) {
  alignas(16) char stack[Size];
  escape(stack);
  task t(stack, used, announcing::never, two_steps);
  while (t.resume())
    ;
}

static void local_stacks() {
  for (int i = 0; i != 3; ++i) {
    local_stack<stack_size>(stack_size);
    local_stack<stack_size / 2>(stack_size / 4);
  }
}

// The fiber's function announces the last switch, and then returns.
static void announced_around_class() {
  if (__tsan_create_fiber == nullptr)
    return;
  const std::size_t depth = __tsan_testonly_shadow_stack_current_size();
  void* const home = __tsan_get_current_fiber();
  ctx::fiber f([=](ctx::fiber&& caller) {
    __tsan_switch_to_fiber(home, 0);
    return std::move(caller);
  });
  // Without optimisation, resume() would be a call in the wrong context.
  void* handle = nullptr;
  std::memcpy(&handle, static_cast<void*>(&f), sizeof handle);
  ::new (&f) ctx::fiber;
  __tsan_switch_to_fiber(__tsan_create_fiber(0), 0);
  ctx::detail::jump_fcontext(handle, nullptr);
  assert(__tsan_testonly_shadow_stack_current_size() == depth);
}

// Nothing that a sanitizer can see orders the two threads.
static void ended_on_other_thread() {
  static std::atomic<bool> has_ended;
  auto live = [](void*) -> void* {
    local_stacks();
    reused_stack(0);
    has_ended.store(true, std::memory_order_relaxed);
    return nullptr;
  };
  pthread_t thread{};
  pthread_create(&thread, nullptr, live, nullptr);
  while (!has_ended.load(std::memory_order_relaxed))
    sched_yield();
  for (int i = 0; i != 30; ++i)
    freed_stack(0);
  pthread_join(thread, nullptr);
}

template <std::size_t Size>
[[gnu::noinline]] static void lend(std::span<char>& lent,
                                   std::fiber_context& caller) {
  char buffer[Size];
  escape(buffer);
  lent = buffer;
  caller = std::move(caller).resume();
}

// A std::fiber_context whose stack lies in the task's frame.
static void host_a_stack(task&) {
  alignas(16) std::byte stack[stack_size / 2];
  escape(stack);
  std::span<char> lent;
  auto entry = [&](std::fiber_context&& caller) {
    lend<300>(lent, caller);
    lend<1000>(lent, caller);
    return std::move(caller);
  };
  std::fiber_context f(entry, stack, [](auto) {});
  while ((f = std::move(f).resume()))
    std::memset(lent.data(), 0, lent.size());
}

// The runtime also lets the owner of such a fiber say that it has ended.
static void released(int) {
  using namespace weft::detail;
  alignas(16) static char stack[stack_size];
  auto start = [](void* from, void*, void*) {
    use_fake_frame();
    unchecked_switch(from, nullptr, nullptr);
  };
  const new_fiber f = create_foreign_fiber(start, std::end(stack), stack_size);
  unchecked_switch(f.handle, nullptr, nullptr);
  destroy_fiber(f.storage);
}

// Fibers take turns on one stack, and wait as copies from their stack pointers.
static void shared_stack() {
  if (__asan_get_current_fake_stack != nullptr ||
      __tsan_create_fiber != nullptr)
    return;
  alignas(16) static char stack[stack_size];
  auto entry = [](ctx::detail::transfer_t t) {
    for (void* volatile const own = t.data;; assert(t.data == own))
      t = ctx::detail::jump_fcontext(t.fctx, nullptr);
  };
  struct copy {
    void* handle;
    std::size_t size;
    char bytes[2048];
  } copies[30] = {};
  for (int turn = 0; turn != 3; ++turn)
    for (copy& c : copies) {
      if (turn == 0)
        c.handle =
            ctx::detail::make_fcontext(std::end(stack), stack_size, entry);
      std::memcpy(std::end(stack) - c.size, c.bytes, c.size);
      c.handle = ctx::detail::jump_fcontext(c.handle, &c).fctx;
      c.size = std::end(stack) - static_cast<char**>(c.handle)[1];
      assert(c.size <= sizeof c.bytes);
      std::memcpy(c.bytes, std::end(stack) - c.size, c.size);
    }
}

struct two_words {
  long first, second;
};

[[gnu::noinline]] static two_words pass_on(two_words words) { return words; }

// MemorySanitizer's shadows of the last arguments and result are poisoned.
[[gnu::noinline]] static void pass_uninitialised() {
  two_words words;
  escape(&words);
  words = pass_on(words);
  escape(&words);
}

// Stands for prebuilt code, which leaves those shadows as they are.
[[clang::disable_sanitizer_instrumentation]] static ctx::detail::transfer_t
jump_unseen(ctx::detail::fcontext_t to) {
  pass_uninitialised();
  return ctx::detail::jump_fcontext(to, nullptr);
}

static void stale_shadows() {
  alignas(16) static char stack[stack_size];
  auto entry = [](ctx::detail::transfer_t t) {
    for (;; t = ctx::detail::jump_fcontext(t.fctx, nullptr))
      assert(t.fctx != nullptr && t.data == nullptr);
  };
  void* context =
      ctx::detail::make_fcontext(std::end(stack), stack_size, entry);
  for (int i = 0; i != 3; ++i)
    context = jump_unseen(context).fctx;
}

static long mapped_bytes() {
  long pages = 0;
  std::FILE* const file = std::fopen("/proc/self/statm", "r");
  assert(std::fscanf(file, "%ld", &pages) == 1); // NOLINT(bugprone-*)
  std::fclose(file);
  return pages * sysconf(_SC_PAGESIZE);
}

// Whatever a sanitizer maps for a fiber is larger than 512 KiB, and Weft's own
// record is larger than 128 bytes. A few of each may linger.
static void check_growth(void (*live)(int), int lives) {
  live(0);
  const bool has_sanitizer = __sanitizer_get_current_allocated_bytes != nullptr;
  auto allocated = [&]() -> long {
    return has_sanitizer ? long(__sanitizer_get_current_allocated_bytes()) : 0;
  };
  const long mapped_before = mapped_bytes();
  const long allocated_before = allocated();
  for (int life = 1; life <= lives; ++life)
    live(life);
  assert(!has_sanitizer || mapped_bytes() - mapped_before < 48 << 20);
  assert(allocated() - allocated_before < 16 << 10);
}

static const char* fault;
static volatile int sink;

[[gnu::noinline]] static void planted(task& self) {
  int local[4];
  escape(local);
  self.yield();
  if (std::strcmp(fault, "stack") == 0) {
    sink = 4;
    sink = local[sink];
  } else if (std::strcmp(fault, "uninitialised") == 0) {
    int* volatile block = new int;
    if (*block == 7)
      std::puts("");
  } else if (std::strcmp(fault, "heap") == 0) {
    int* volatile block = new int;
    delete block;
    sink = *block;
  } else if (std::strcmp(fault, "race") == 0) {
    static std::atomic<bool> is_written;
    pthread_t thread{};
    auto write = [](void*) -> void* {
      sink = 1;
      is_written.store(true, std::memory_order_relaxed);
      return nullptr;
    };
    pthread_create(&thread, nullptr, write, nullptr);
    while (!is_written.load(std::memory_order_relaxed))
      sched_yield();
    sink = 2;
    pthread_join(thread, nullptr);
  }
}

// By then fibers inherit ThreadSanitizer's contexts, but neither the calls nor
// the ordering of those that had them before.
static void race_after_many_fibers() {
  static std::atomic<bool> is_written;
  for (int i = 0; i != 3000; ++i)
    freed_stack(0);
  auto write = [](void*) -> void* {
    alignas(16) static char stack[stack_size];
    sink = 1;
    run(stack, announcing::never);
    // This shows that the last one has ended, and does not take its context.
    const task unstarted(stack, stack_size, announcing::never, two_steps);
    is_written.store(true, std::memory_order_relaxed);
    return nullptr;
  };
  pthread_t thread{};
  pthread_create(&thread, nullptr, write, nullptr);
  while (!is_written.load(std::memory_order_relaxed))
    sched_yield();
  alignas(16) static char stack[4 * stack_size];
  task(stack, sizeof stack, announcing::never, [](task&) {
    assert(__tsan_testonly_shadow_stack_current_size() < 10);
    sink = 2;
  }).resume();
  pthread_join(thread, nullptr);
}

int main(int argc, char** argv) {
  if (argc > 1 && std::strcmp(argv[1], "late-race") == 0) {
    race_after_many_fibers();
    return 0;
  }
  if (argc > 1 && std::strcmp(argv[1], "leak") == 0) {
    // Its address stays in a frame that never returns.
    const std::unique_ptr<char[]> stack(new char[stack_size]);
    task(stack.get(), stack_size, announcing::never, [](task& self) {
      void* const lost = std::malloc(77);
      escape(&lost);
      self.yield();
    }).resume();
    return 0;
  }
  if (argc > 1) {
    alignas(16) static char stack[4 * stack_size];
    fault = argv[1];
    task t(stack, sizeof stack,
           argc > 2 ? announcing::around_jump : announcing::never, planted);
    while (t.resume())
      ;
    return 0;
  }

  // This one outlives many searches for fibers that have ended. At exit, it
  // alone holds two blocks, one of them more than a page above its stack.
  auto hold = [pad = std::array<char, 5000>{},
               block = std::make_unique<int>()](ctx::fiber&& c) -> ctx::fiber {
    escape(&pad);
    for (const auto local = std::make_unique<int>();; throw_and_catch()) {
      escape(&local);
      c = std::move(c).resume();
    }
  };
  static auto* const kept = new ctx::fiber(
      std::allocator_arg, ctx::protected_fixedsize_stack(), std::move(hold));
  *kept = std::move(*kept).resume();

  announced_on_new_thread();
  announced_at_first();
  stale_shadows();
  shared_stack();
  local_stacks();
  in_context_of_program();
  announced_around_class();
  ended_on_other_thread();
  alignas(16) char host[stack_size];
  escape(host);
  run(host, announcing::never, host_a_stack);
  check_growth(boost_classes, 30);
  check_growth(announced, 30);
  check_growth(released, 30);
  for (auto live : {reused_stack, freed_stack, unmapped_stack, announced_later})
    check_growth(live, 150);
  *kept = std::move(*kept).resume();
}
