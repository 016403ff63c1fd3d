// [fibercontext.syn], [fibercontext.class] and the default constructor.
// RUN: %matrix basic,compilers,compact,elided %s

#include "check.hpp"

static_assert(__cpp_lib_fiber_context == 202310L);
static_assert(sizeof(fiber_context) == sizeof(void*));
static_assert(std::is_nothrow_default_constructible_v<fiber_context>);
static_assert(std::is_nothrow_move_constructible_v<fiber_context>);
static_assert(std::is_nothrow_move_assignable_v<fiber_context>);
static_assert(!std::is_copy_constructible_v<fiber_context>);
static_assert(!std::is_constructible_v<fiber_context, fiber_context&>);
static_assert(!std::is_copy_assignable_v<fiber_context>);
static_assert(!std::is_convertible_v<fiber_context, bool>);
static_assert(
    !std::is_convertible_v<decltype(&test::end_at_once), fiber_context>);

template <class T>
concept resumable = requires(T&& f) {
  std::forward<T>(f).resume();
} || requires(T&& f) { std::forward<T>(f).resume_with(test::end_at_once); };
static_assert(resumable<fiber_context> && !resumable<fiber_context&>);

constinit fiber_context global;

int main() {
  const fiber_context none;
  static_assert(noexcept(none.empty()) && noexcept(bool(none)));
  CHECK(none.empty() && !none && global.empty());

  fiber_context some(test::end_at_once);
  CHECK(!some.empty() && some);
  test::resume(some);
  CHECK(some.empty() && !some);
}
