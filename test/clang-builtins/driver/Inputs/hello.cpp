#include <fiber_context>

std::fiber_context fiber; // Not a local, which would be elided.

int main() {
  int status = 1;
  fiber = std::fiber_context([&](std::fiber_context&& caller) {
    status = 0;
    return std::move(caller);
  });
  std::move(fiber).resume();
  return status;
}
