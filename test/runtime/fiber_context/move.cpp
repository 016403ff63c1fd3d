// [fibercontext.cons] and [fibercontext.special]: move, destroy and swap.
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

static fiber_context make(int& runs) {
  return fiber_context([&runs](fiber_context&& caller) {
    ++runs;
    return std::move(caller);
  });
}

int main() {
  int first = 0;
  int second = 0;

  fiber_context a = make(first);
  fiber_context b(std::move(a));
  CHECK(a.empty() && !b.empty());
  CHECK(&(a = std::move(b)) == &a);
  CHECK(!a.empty() && b.empty());

  static_assert(noexcept(a.swap(b)) && noexcept(swap(a, b)));
  a.swap(b);
  CHECK(a.empty() && !b.empty());
  a = make(second);
  swap(a, b);
  test::resume(a);
  CHECK(first == 1 && second == 0);
  std::swap(a, b);
  test::resume(a);
  CHECK(second == 1);

  CHECK(test::terminates([&] { make(first); }, "destroyed a fiber_context"));
  CHECK(test::terminates([&] { (a = make(first)) = fiber_context(); },
                         "assigned to a fiber_context"));
}
