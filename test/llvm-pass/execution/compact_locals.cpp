// Locals behave as ever when they have moved to a compact fiber's block.
// RUN: %cxx -O2 -fweft-compact -fstrict-vtable-pointers %s -o %t && %run %t
// RUN: %cxx -O3 -fweft-compact %s -o %t && %run %t

#include "check.hpp"

#include <alloca.h>
#include <cstring>
#include <vector>

double products[2];

namespace {

[[gnu::noinline]] void fill_frame() noexcept {
  volatile char frame[4096];
  for (volatile char& each : frame)
    each = 'x';
}

// Overwrites the stack that the last compact fiber gave back.
void scribble() {
  fiber_context([](fiber_context&& caller) {
    fill_frame();
    return std::move(caller);
  }).resume();
}

template <class F> void run(F entry) {
  for (fiber_context fiber(entry); fiber; scribble())
    test::resume(fiber);
}

[[gnu::noinline]] void count_from_one(double* values) noexcept {
  for (int i = 0; i != 8; ++i)
    values[i] = i + 1;
}

// The two arrays share bytes, though their types say that they cannot.
fiber_context of_two_types(fiber_context&& caller) {
  const int i = test::opaque(1), j = test::opaque(1);
  double x = 0, y = 0;
  {
    double reals[8];
    count_from_one(reals);
    test::resume(caller);
    x = reals[i];
    y = reals[i + 1];
  }
  long integers[8];
  integers[j] = 7;
  integers[j + 1] = 9;
  products[0] = x * 2;
  products[1] = y * 3;
  test::resume(caller);
  CHECK(test::opaque(+integers)[j] == 7 && products[0] == 4 &&
        products[1] == 9);
  return std::move(caller);
}

} // namespace

struct shape {
  virtual int corners() noexcept = 0;
};
template <int N> struct polygon : shape {
  [[gnu::noinline]] int corners() noexcept override { return test::opaque(N); }
};
[[gnu::weak]] polygon<3> triangle() noexcept { return {}; }
[[gnu::weak]] polygon<4> square() noexcept { return {}; }

namespace {

fiber_context of_two_classes(fiber_context&& caller) {
  {
    polygon<3> first = triangle();
    test::resume(caller);
    CHECK(static_cast<shape*>(&first)->corners() == 3);
  }
  polygon<4> second = square();
  CHECK(static_cast<shape*>(&second)->corners() == 4);
  test::resume(caller);
  CHECK(static_cast<shape*>(&second)->corners() == 4);
  return std::move(caller);
}

[[gnu::noinline]] void write_digit(char* place, char digit) noexcept {
  *place = digit;
}

[[gnu::noinline]] void hold_stack(fiber_context& caller) {
  const volatile int mark[16] = {1, 2, 3};
  test::resume(caller);
  CHECK(mark[2] == 3);
}

// Each step has another stack, as the last one is held meanwhile.
template <class F> void run_on_changing_stacks(F entry) {
  std::vector<fiber_context> holders;
  for (fiber_context fiber(entry); fiber; test::resume(fiber))
    holders.push_back(fiber_context([](fiber_context&& caller) {
                        hold_stack(caller);
                        return std::move(caller);
                      }).resume());
  for (fiber_context& each : holders)
    test::resume(each);
}

// The buffer is dead at the switch, but LLVM computes `text + offset` only
// once.
void with_hoisted_address() {
  run_on_changing_stacks([](fiber_context&& caller) {
    const int offset = test::opaque(3);
    for (char digit = '0'; digit != test::opaque('4'); ++digit) {
      test::resume(caller);
      char text[8] = {};
      write_digit(text + offset, digit);
      CHECK(text[3] == digit);
    }
    return std::move(caller);
  });
}

template <auto Test> [[gnu::noinline]] void passed(void* address) noexcept {
  CHECK(Test(address));
}

template <auto Test> [[gnu::noinline]] void failed(void* address) noexcept {
  CHECK(!Test(address));
}

// LLVM tests the address only once, and has a loop for each answer.
template <auto Test> void with_unswitched_address() {
  run_on_changing_stacks([](fiber_context&& caller) {
    for (int turn = test::opaque(30); turn != 0; --turn) {
      if (char local = 0; Test(&local))
        passed<Test>(&local);
      else
        failed<Test>(&local);
      test::resume(caller);
    }
    return std::move(caller);
  });
}

bool is_in_low_shard(void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address) % 7 < 3;
}

[[gnu::noinline, gnu::const]] bool is_in_opaque_shard(void* address) noexcept {
  return is_in_low_shard(address);
}

template <bool IsEqual>
[[gnu::noinline]] void compared(void* first, void* second) noexcept {
  CHECK((first == second) == IsEqual);
}

// The same for an equality, which holds only on the first step's stack.
void with_unswitched_equality() {
  run_on_changing_stacks([](fiber_context&& caller) {
    std::uintptr_t first = 0;
    {
      char probe[64];
      first = reinterpret_cast<std::uintptr_t>(test::opaque(+probe));
    }
    for (int turn = test::opaque(30); turn != 0; --turn) {
      if (char local[64]; reinterpret_cast<std::uintptr_t>(local) == first)
        compared<true>(local, reinterpret_cast<void*>(first));
      else
        compared<false>(local, reinterpret_cast<void*>(first));
      test::resume(caller);
    }
    return std::move(caller);
  });
}

[[gnu::noinline]] void write_down(std::uintptr_t& note,
                                  std::uintptr_t address) noexcept {
  note = address;
}

[[gnu::noinline]] int next_turn() noexcept {
  static int turns = 0;
  return test::opaque(++turns);
}

// LLVM makes a call that only writes just once, before the loop.
void with_hoisted_call() {
  run_on_changing_stacks([](fiber_context&& caller) {
    for (std::uintptr_t note = 0;; test::resume(caller)) {
      char text[64];
      write_down(note, reinterpret_cast<std::uintptr_t>(text));
      // This keeps LLVM from rotating the loop.
      if (next_turn() == 1)
        next_turn();
      if (next_turn() > 8) {
        CHECK(note == reinterpret_cast<std::uintptr_t>(test::opaque(+text)));
        return std::move(caller);
      }
    }
  });
}

template <class Key> Key last_key;

template <class Key> [[gnu::noinline]] bool is_same_key(Key key) noexcept {
  return std::exchange(last_key<Key>, key) == key;
}

// What was made of an address keeps its value when the local has gone.
template <class Key> void with_address_as_key() {
  run_on_changing_stacks([](fiber_context&& caller) {
    Key key{};
    {
      char request[64];
      key = reinterpret_cast<Key>(request);
      is_same_key(key);
    }
    test::resume(caller);
    CHECK(is_same_key(key));
    return std::move(caller);
  });
}

struct move_watcher {
  std::uintptr_t last = 0;
  void watch(char* buffer) {
    if (const auto key = reinterpret_cast<std::uintptr_t>(buffer);
        std::exchange(last, key) != key)
      is_same_key(key);
  }
};

// LLVM sees that only the first turn has new addresses, and drops the tests.
void with_folded_tests() {
  run_on_changing_stacks([](fiber_context&& caller) {
    move_watcher watcher;
    void* last = nullptr;
    for (int turn = test::opaque(5); turn != 0; --turn, test::resume(caller)) {
      char first[32], second[32];
      watcher.watch(first);
      CHECK(last_key<std::uintptr_t> ==
            reinterpret_cast<std::uintptr_t>(test::opaque(+first)));
      if (last != second)
        is_same_key<void*>(second);
      last = second;
      CHECK(last_key<void*> == test::opaque(+second));
    }
    return std::move(caller);
  });
}

const char* message;

[[gnu::noinline]] void write_message(char* buffer) noexcept {
  message = static_cast<char*>(std::memcpy(buffer, "kept", 5));
}

[[noreturn, gnu::noinline]] void exit_if_kept() noexcept {
  scribble();
  std::_Exit(std::strncmp(message, "kept", 4) == 0 ? 7 : 1);
}

// Nothing can resume it, but it has not ended.
void abandoned() {
  run([](fiber_context&& caller) {
    char text[64];
    write_message(text);
    return std::move(caller).resume_with(
        [](fiber_context&&) -> fiber_context { exit_if_kept(); });
  });
}

void allocating() {
  run([](fiber_context&& caller)
          __attribute__((always_inline)) -> fiber_context {
            write_message(static_cast<char*>(alloca(test::opaque(100))));
            const fiber_context again = std::move(caller).resume();
            exit_if_kept();
          });
}

#ifdef __x86_64__
void* place[5];

[[gnu::noinline]] void jump() { __builtin_longjmp(place, 1); }

// The jump goes to the stack on which the place was saved.
void jumping() {
  fiber_context jumper([](fiber_context&& caller) {
    if (__builtin_setjmp(place) == 0) {
      test::resume(caller);
      jump();
    }
    char frame[512];
    std::memset(test::opaque(+frame), 0, sizeof frame);
    test::opaque(+frame);
    return std::move(caller);
  });
  fiber_context holder([](fiber_context&& caller) {
    hold_stack(caller);
    return std::move(caller);
  });
  for (fiber_context* next : {&jumper, &holder, &jumper, &holder})
    test::resume(*next);
}
#endif

} // namespace

int main() {
  run([](fiber_context&& caller) { return of_two_types(std::move(caller)); });
  run([](fiber_context&& caller) { return of_two_classes(std::move(caller)); });
  with_hoisted_address();
  with_unswitched_address<is_in_low_shard>();
  with_unswitched_address<is_in_opaque_shard>();
  with_unswitched_equality();
  with_hoisted_call();
  with_address_as_key<std::uintptr_t>();
  with_address_as_key<void*>();
  with_folded_tests();
  CHECK(test::in_child(abandoned).exited_with(7));
  CHECK(test::in_child(allocating).exited_with(7));
#ifdef __x86_64__
  jumping();
#endif
}
