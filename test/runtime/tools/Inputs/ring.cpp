// Three fibers take turns for ever, as under a scheduler.

#include <fiber_context>

std::fiber_context ring[3];
int running = 0;
volatile int who, progress, turns = 3;

[[gnu::always_inline]] inline void yield() {
  const int self = running;
  who = running = (self + 1) % 3;
  std::move(ring[running]).resume_with([self](std::fiber_context&& from) {
    ring[self] = std::move(from);
    return std::fiber_context();
  });
}

[[gnu::noinline]] void note() { progress = 0; }

[[gnu::noinline]] std::fiber_context work(std::fiber_context&& /*none*/) {
  for (;;) {
    note();
    progress = 1;
    yield();
    progress = 2;
    for (int turn = 0; turn != turns; ++turn) {
      progress = 3;
      yield();
    }
    note();
    progress = 4;
    yield();
    progress = 5;
    note();
    yield();
  }
}

int main() {
  ring[1] = std::fiber_context(work);
  ring[2] = std::fiber_context(work);
  work({});
}
