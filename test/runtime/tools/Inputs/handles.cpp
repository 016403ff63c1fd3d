// A fiber behind each type of handle, in each state that it can have. Each one
// that is suspended has a frame of `hold` with its own `id`.

#include <boost/context/continuation.hpp>
#include <boost/context/fiber.hpp>
#include <fiber_context>
#include <unistd.h>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

using generator = weft::generator<int>;
using typed = weft::fiber<int, int>;
namespace boost_context = boost::context;

[[gnu::noinline]] void stop_here() { __asm__ volatile(""); }

template <class F> void hold(int id, F suspend) {
  int twice = 2 * id;
  suspend();
  _exit(twice);
}

int plus_one(int n) { return n + 1; }

void run(std::fiber_context& standard) {
  auto* pointer = &standard;
  generator numbers([](auto& yield) { hold(2, [&] { yield(0); }); });
  auto iterator = numbers.begin();
  auto continuation = weft::callcc([](weft::continuation&& caller) {
    hold(3, [&] { caller = caller.resume(); });
    return std::move(caller);
  });
  auto home = weft::execution_context::current();
  auto context = weft::resumable(weft::fixedsize(), [&] { hold(4, home); });
  context();
  typed fiber([](const typed& self, int) {
    hold(5, [&] { self.suspend(0); });
    return 0;
  });
  fiber.resume(0);
  weft::on_fiber task(
      [] { hold(6, [] { weft::await(std::suspend_always()); }); });
  static_cast<void>(task.await_ready());
  boost_context::fiber boost_fiber([](boost_context::fiber&& caller) {
    hold(7, [&] { caller = std::move(caller).resume(); });
    return std::move(caller);
  });
  boost_fiber = std::move(boost_fiber).resume();
  auto boost_continuation =
      boost_context::callcc([](boost_context::continuation&& caller) {
        hold(8, [&] { caller = caller.resume(); });
        return std::move(caller);
      });

  generator empty;
  generator fresh([](auto&) {});
  generator ended([](auto&) {});
  ended.begin();
  auto ended_context = weft::resumable(weft::fixedsize(), [] {});
  ended_context();
  typed ended_fiber([](const typed&, int) { return 0; });
  ended_fiber.resume(0);
  weft::on_fiber fresh_task([] {});
  stop_here();

  generator producing([&](auto&) {
    [[maybe_unused]] generator* own = &producing;
    stop_here();
  });
  producing.begin();
  *pointer = std::move(*pointer).resume();
}

int main() {
  std::fiber_context standard([](std::fiber_context&& caller) {
    hold(1, [&] { caller = std::move(caller).resume(); });
    return std::move(caller);
  });
  standard = std::move(standard).resume();
  run(standard);
}
