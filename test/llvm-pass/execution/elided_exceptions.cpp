// An elided fiber destroys, throws, catches and terminates as a real one does.
// RUN: %matrix elision %s
// RUN: %if native %{ %cxx -O2 %s -o %t && %t %}

#include "check.hpp"
#include <cstring>
#include <weft/generator.hpp>

using numbers = weft::generator<int>;

namespace {

char events[64];
volatile int three = 3;

[[gnu::noinline]] void note(char event) noexcept {
  events[std::strlen(events)] = event;
}

bool noted(const char* expected) {
  const bool is_same = std::strcmp(events, expected) == 0;
  std::memset(events, 0, sizeof events);
  return is_same;
}

// The number in flight, and then the one that is being handled.
[[gnu::noinline]] void note_state() noexcept {
  note(static_cast<char>('0' + std::uncaught_exceptions()));
  try {
    if (std::current_exception())
      throw;
    note('-');
  } catch (char handled) {
    note(handled);
  } catch (...) {
    note('?');
  }
}

struct noisy {
  char name;
  explicit noisy(char c) : name(c) {}
  noisy(noisy&& other) noexcept : name(std::exchange(other.name, 0)) {}
  ~noisy() {
    if (name != 0)
      note(name);
  }
};

struct observer {
  ~observer() { note_state(); }
};

[[gnu::noinline]] void throw_if(bool condition, char what) {
  if (condition)
    throw what;
}

[[gnu::noinline]] void stop_at(int last) {
  const noisy before('a');
  for (const int n : numbers([capture = noisy('c')](auto& yield) {
         const noisy outer('p');
         for (int i = 0; i != three; ++i) {
           const noisy inner('i');
           yield(i);
         }
       })) {
    const noisy body('b');
    if (n == last)
      break;
  }
  note('.');
}

[[gnu::noinline]] void destructors() {
  stop_at(1);
  CHECK(noted("bibipc.a"));
  stop_at(9);
  CHECK(noted("bibibipc.a"));
  {
    const numbers unstarted([capture = noisy('c')](auto&) { note('x'); });
  }
  CHECK(noted("c"));
}

[[gnu::noinline]] void both_ways(int producer_throws, int consumer_throws) {
  try {
    for (const int n : numbers([=](auto& yield) {
           const observer unwound;
           for (int i = 0;; ++i) {
             throw_if(i == producer_throws, 'P');
             yield(i);
           }
         }))
      throw_if(n == consumer_throws, 'C');
  } catch (char what) {
    note(what);
  }
  note_state();
}

[[gnu::noinline]] void own_state() {
  try {
    throw 'C';
  } catch (char) {
    for ([[maybe_unused]] const int n : numbers([](auto& yield) {
           for (int i = 0; i != three; ++i)
             try {
               note_state();
               throw_if(i == 1, 'P');
             } catch (char) {
               yield(i);
               note_state();
             }
         }))
      note_state();
    note_state();
  }
  CHECK(noted("0-0-0C0P0-0C"));
}

// The loan has no exception on either side at first, and then the maker has one.
[[gnu::noinline]] void state_changes_in_a_loop() {
  numbers each([](auto& yield) {
    for (;;) {
      note_state();
      yield(0);
    }
  });
  auto next = each.begin();
  for (int i = 0; i != three; ++i)
    try {
      ++next;
      throw_if(i == 1, 'C');
    } catch (char) {
      ++next;
      note_state();
    }
  CHECK(noted("0-0-0-0-0C0-"));
}

template <class Caught> [[gnu::noinline]] void drop_with_handler() {
  for ([[maybe_unused]] const int n : numbers([](auto& yield) {
         try {
           const observer unwound;
           yield(1);
         } catch (const Caught&) {
           note('t');
         } catch (...) {
           note_state();
           yield(2);
           note('s');
         }
       }))
    break;
}

[[gnu::noinline]] void injection() {
  fiber_context maker;
  fiber_context other([&](fiber_context&& from) {
    note('e');
    try {
      const noisy local('l');
      for (;;)
        from = std::move(from).resume_with([](fiber_context&& self) {
          note_state();
          return std::move(self);
        });
    } catch (char what) {
      note(what);
    }
    return std::move(maker);
  });
  try {
    throw 'M';
  } catch (char) {
    other = std::move(other).resume_with([](fiber_context&& from) {
      note_state();
      return std::move(from);
    });
    other = std::move(other).resume_with(
        [&](fiber_context&& from) -> fiber_context {
          maker = std::move(from);
          throw 'I';
        });
  }
  CHECK(!other && noted("0-e0MlI"));
}

struct fatal {
  ~fatal() { std::_Exit(1); }
};

[[gnu::noinline]] void leave_entry(bool has_handler) {
  try {
    fiber_context other([=](fiber_context&& from) {
      const fatal never_destroyed;
      throw_if(!has_handler, 'P');
      try {
        throw_if(has_handler, 'P');
      } catch (int) {
        std::_Exit(2);
      }
      return std::move(from);
    });
    other = std::move(other).resume();
  } catch (...) {
    std::_Exit(3);
  }
}

void exit_if_handling_p() {
  note_state();
  std::_Exit(noted("0P") ? 77 : 4);
}

[[gnu::noinline]] void drop_in_noexcept() {
  for ([[maybe_unused]] const int n :
       numbers([](auto& yield) noexcept { yield(1); }))
    break;
}

} // namespace

int main() {
  destructors();
  both_ways(1, 9);
  CHECK(noted("1-P0-"));
  both_ways(9, 1);
  CHECK(noted("1-C0-"));
  own_state();
  state_changes_in_a_loop();
  drop_with_handler<int>();
  CHECK(noted("1-0?s"));
  drop_with_handler<weft::unwind_exception>();
  CHECK(noted("1-t"));
  injection();
  for (const bool has_handler : {false, true})
    CHECK(test::in_child([=] {
            std::set_terminate(exit_if_handling_p);
            leave_entry(has_handler);
          }).exited_with(77));
  CHECK(test::terminates(drop_in_noexcept));
}
