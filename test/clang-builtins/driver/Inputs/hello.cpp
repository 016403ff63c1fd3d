#include <fiber_context>

int main() {
  int status = 1;
  std::fiber_context([&](std::fiber_context&& caller) {
    status = 0;
    return std::move(caller);
  }).resume();
  return status;
}
