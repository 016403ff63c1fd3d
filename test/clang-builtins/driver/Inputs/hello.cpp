#include <fiber_context>

// Not inlined, or the fiber would be elided.
[[gnu::noinline]] std::fiber_context clear(int& status) {
  return std::fiber_context([&](std::fiber_context&& caller) {
    status = 0;
    return std::move(caller);
  });
}

int main() {
  int status = 1;
  clear(status).resume();
  return status;
}
