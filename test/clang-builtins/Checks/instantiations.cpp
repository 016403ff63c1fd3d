// Every instantiated body is checked, whatever made Clang instantiate it.
// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note
// Wrong on purpose.

[[weft::can_suspend]] void yield();

template <class F> concept callable = requires(F f) { f(1); };
template <callable F> void constrained(F) {}

void lambdas() {
  constrained([] [[weft::no_suspend]] (auto) { yield(); }); // expected-error {{through 'yield'}}
  auto in_decltype = [] [[weft::no_suspend]] (auto) { yield(); }; // expected-error {{through 'yield'}}
  (void)sizeof(decltype(in_decltype(1))*);
  auto never_called = [] [[weft::no_suspend]] (auto) { yield(); };
}

template <class T> [[weft::no_suspend]] auto deduced() { yield(); } // expected-error {{'deduced<int>'}}
using result = decltype(deduced<int>());

template <class T> auto variable = [] [[weft::no_suspend]] () { yield(); }; // expected-error {{through 'yield'}}
auto* used = &variable<int>;

template <class T> struct outer {
  [[weft::no_suspend]] friend void befriended(outer) { yield(); } // expected-error {{'befriended'}}
  void method() {
    struct local {
      [[weft::no_suspend]] static void run() { yield(); } // expected-error {{through 'yield'}}
    };
  }
};
void members(outer<int> o) { befriended(o), o.method(); }
