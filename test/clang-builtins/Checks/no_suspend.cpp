// DEFINE: %{verify} = %cxx %s -ferror-limit=0 -Xclang -verify-ignore-unexpected=note
// RUN: %{verify} -Xclang -verify -fsyntax-only
// RUN: %{verify} -Xclang -verify -O2 -g -c -o %t.o
// RUN: %{verify} -Xclang -verify=expected,unproved -fsyntax-only -Wweft-unproved
// Wrong on purpose.

#include <algorithm>
#include <fiber_context>

std::fiber_context other;
void yield() { other = std::move(other).resume(); }

[[weft::can_suspend]] void declared();
[[weft::no_suspend]] void promised();
void opaque();

struct flusher {
  ~flusher() { yield(); }
};
struct owner {
  flusher member;
};
struct starter {
  int n = (yield(), 0);
};
struct base {
  virtual void run() = 0;
  [[weft::no_suspend]] virtual void quiet();
};
struct derived final : base {
  void run() override { yield(); }
};
template <class F> void apply(F f) { f(); }
void even(int n);
void odd(int n) { n ? even(n - 1) : yield(); }
void even(int n) { odd(n); }
void with_default(int = (yield(), 0)) {} // expected-error {{'reaches' is declared}}
int counts(int n) { return n ? counts(n - 1) + 1 : 0; }

[[weft::no_suspend]] void reaches(derived& d, owner* p, int* first, int* last) {
  yield();                // expected-error {{'reaches' is declared [[weft::no_suspend]] but can suspend through 'yield'}}
  declared();             // expected-error {{through 'declared'}}
  even(3);                // expected-error {{through 'even'}}
  apply([] { yield(); }); // expected-error {{through 'apply<}}
  owner local;            // expected-error {{through 'owner::~owner'}}
  (void)flusher{};        // expected-error {{through 'flusher::~flusher'}}
  starter s;              // expected-error {{through 'starter::starter'}}
  d.run();                // expected-error {{through 'derived::run'}}
  p->~owner();            // expected-error {{through 'owner::~owner'}}
  std::for_each(first, last, [](int) { yield(); }); // expected-error {{through 'std::for_each<}}
  __builtin_fiber_resume_with(p, p, nullptr);       // expected-error {{through '__builtin_fiber_resume_with'}}
  void (*pointer)() = yield;
  pointer(); // expected-error {{through 'yield'}} unproved-warning {{an indirect call}}
  with_default();
}

template <class T> [[weft::no_suspend]] void generic() {
  T value; // expected-error {{'generic<flusher>' is declared}}
}
template void generic<int>();
template void generic<flusher>();

auto lambda = [] [[weft::no_suspend]] () {
  yield(); // expected-error {{through 'yield'}}
};
auto other_lambda = [] [[nodiscard]] () { return 1; }; // expected-warning {{C++23}}

struct methods {
  [[weft::no_suspend]] void inside() { yield(); } // expected-error {{through 'yield'}}
  [[weft::no_suspend]] void outside();
};
void methods::outside() { yield(); } // expected-error {{through 'yield'}}

[[weft::no_suspend]] flusher innocent(base& b) {
  promised();
  counts(3);
  b.quiet();
  auto later = [] { yield(); };
  (void)sizeof(yield(), 0);
  if constexpr (false)
    yield();
  opaque(); // unproved-warning {{cannot prove that 'opaque' does not suspend [-Wweft-unproved]}}
  b.run();  // unproved-warning {{an indirect call}}
  (b.*&base::quiet)();
  return flusher();
}

[[weft::no_suspend, weft::can_suspend]] void torn() {} // expected-error {{declared both}}
[[weft::no_suspend, weft::usually_suspends]] void torn_too() {} // expected-error {{and [[weft::usually_suspends]]}}

[[weft::usually_suspends]] void hinted();
[[weft::no_suspend]] void calls_hinted() { hinted(); } // expected-error {{'calls_hinted' is declared}}

struct defaulted {
  [[weft::no_suspend]] ~defaulted() = default;
  flusher member; // expected-error {{'defaulted::~defaulted' is declared}}
} used;

struct liar : base {
  void quiet() override { yield(); } // expected-error {{'liar::quiet' is declared}}
};

thread_local int lazy = (yield(), 1); // expected-error {{'implicit' is declared}}
constexpr void (*table[])() = {promised, yield};

[[weft::no_suspend]] flusher implicit(bool fail) {
  flusher result; // expected-error {{through 'flusher::~flusher'}}
  try {
    table[0]();
    table[1](); // expected-error {{through 'yield'}}
  } catch (owner copy) { // expected-error {{through 'owner::~owner'}}
  }
  if (fail)
    throw lazy;
  return result;
}

// None of these objects is destroyed here.
[[weft::no_suspend]] owner makes(bool flag) {
  static flusher forever = flusher();
  return flag ? owner{flusher()} : owner();
}
