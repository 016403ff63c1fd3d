#include <fiber_context>

using std::fiber_context;

fiber_context reader, writer, fresh, none;
volatile int sink;

[[gnu::noinline]] void stop_here() { sink = 0; }

[[gnu::noinline]] static void wait(fiber_context& other) {
  while (sink >= 0)
    other = std::move(other).resume();
}

[[gnu::noinline]] static void read_message(fiber_context& other, int id) {
  wait(other);
  sink = id;
}

[[gnu::noinline]] static void write_message(fiber_context& other) {
  stop_here();
  other = std::move(other).resume();
  sink = 2;
}

int main() {
  reader = fiber_context([](fiber_context&& caller) {
    read_message(caller, 42);
    return std::move(caller);
  });
  auto entry = [](fiber_context&& caller) {
    write_message(caller);
    return std::move(caller);
  };
  writer = fiber_context(entry);
  fresh = fiber_context(entry);
  reader = std::move(reader).resume();
  writer = std::move(writer).resume();
  stop_here();
  sink = 1;
  __builtin_trap();
}
