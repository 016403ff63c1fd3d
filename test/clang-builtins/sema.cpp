// RUN: %cxx -fsyntax-only -Xclang -verify -Xclang -verify-ignore-unexpected=note %s
// RUN: %cxx -fsyntax-only -Xclang -verify -Xclang -verify-ignore-unexpected=note %s -std=c++11
// Wrong on purpose.

static_assert(__has_builtin(__builtin_fiber_resume_with), "");

__fiber_transfer good(void* from, void* data);
__fiber_transfer quiet(void* from, void* data) noexcept;
void* wrong_result(void* from, void* data);

void uses(void* p, const void* c) {
  __fiber_transfer t = __builtin_fiber_resume_with(p, p, good);
  t = ::__builtin_fiber_resume_with(t.from, t.data, nullptr);
  __builtin_fiber_resume_with(p, nullptr, quiet);
  static_assert(!noexcept(__builtin_fiber_resume_with(p, p, nullptr)), "");

  __builtin_fiber_resume_with(p, p);                // expected-error {{no matching function}}
  __builtin_fiber_resume_with(p, p, good, p);       // expected-error {{no matching function}}
  __builtin_fiber_resume_with(1, p, good);          // expected-error {{no matching function}}
  __builtin_fiber_resume_with(p, c, good);          // expected-error {{no matching function}}
  __builtin_fiber_resume_with(p, p, wrong_result);  // expected-error {{no matching function}}
  __builtin_fiber_resume_with(nullptr, p, nullptr); // expected-warning {{null passed}}
}

int object;
// expected-error@+1 {{must be initialized by a constant expression}}
constexpr void* constant = __builtin_fiber_resume_with(&object, 0, 0).from;
