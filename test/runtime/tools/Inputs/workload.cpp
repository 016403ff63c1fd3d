// A correct program, or with an argument one that has that fault on a fiber.

#include "check.hpp"

#include <memory>
#include <thread>
#include <vector>
#include <weft/stack.hpp>

[[gnu::noinline]] static void throw_from(int depth) {
  char frame[100] = {};
  test::opaque(+frame);
  if (depth == 0)
    throw std::string(100, 'x');
  throw_from(depth - 1);
  test::opaque(+frame);
}

static void live(int lives) {
  const weft::pooled_fixedsize pool(std::size_t{128} << 10);
  int shared = 0;
  for (int i = 0; i != lives; ++i) {
    auto entry = [&, i](fiber_context&& caller) {
      std::vector<int> local(10, ++shared);
      try {
        if (i % 16 == 0)
          throw_from(i % 5);
      } catch (const std::string&) {
        test::resume(caller);
      }
      test::resume(caller);
      return std::move(caller);
    };
    fiber_context f = i % 5 == 0 ? weft::make_fiber(pool, entry)
                      : i % 5 == 1
                          ? weft::make_fiber(weft::fixedsize(1 << 16), entry)
                      : i % 5 == 2 ? weft::make_fiber(weft::compact, entry)
                                   : fiber_context(entry);
    while (f)
      f = std::move(f).resume_with([&](fiber_context&& caller) {
        ++shared;
        return std::move(caller);
      });
  }
}

[[gnu::noinline]] static int* dangle() {
  int local = 1;
  int* volatile address = &local; // Assembly would turn the check off.
  return address;
}

static int racy;

[[gnu::noinline]] static void planted(const std::string& fault) {
  if (fault == "heap") {
    auto* const block = new int[4];
    delete[] test::opaque(block);
    racy = *static_cast<volatile int*>(block);
  } else if (fault == "stack") {
    int local[4] = {};
    racy = test::opaque(+local)[test::opaque(4)];
  } else if (fault == "return") {
    racy = *dangle();
  } else if (fault == "leak") {
    for (int i = 0; i != 10; ++i)
      test::opaque(new int);
  } else if (fault == "race") {
    std::thread other([] { ++racy; });
    usleep(100'000);
    ++racy;
    other.join();
  } else if (fault == "overflow") {
    racy = test::opaque(__INT_MAX__) + 1;
  }
}

int main(int argc, char** argv) {
  if (argc > 1) {
    fiber_context([&](fiber_context&& caller) {
      test::resume(caller);
      planted(argv[1]);
      return std::move(caller);
    })
        .resume()
        .resume();
    return 0;
  }

  std::thread other(live, 1000);
  live(9000);
  other.join();

  // At exit, only suspended fibers hold these blocks: one that has not started,
  // one that has, and the main fiber.
  auto* const kept = new fiber_context[2];
  auto entry = [] {
    return [block = std::make_unique<int>()](fiber_context&& caller) {
      auto local = std::make_unique<int>();
      test::opaque(&local);
      return std::move(caller).resume();
    };
  };
  kept[0] = fiber_context(entry());
  kept[1] = fiber_context(entry()).resume();
  test::opaque(&kept);
  fiber_context([](fiber_context&&) -> fiber_context {
    std::exit(0);
  }).resume();
}
