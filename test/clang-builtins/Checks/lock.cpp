// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note
// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note -stdlib=libc++
// RUN: %cxx -fsyntax-only %s -Werror -Wno-weft-lock 2>&1 | count 0
// RUN: %cxx -fsyntax-only %s -w 2>&1 | count 0
// RUN: not %cxx -fsyntax-only %s -Werror
// RUN: not %cxx -fsyntax-only %s -Werror=weft-lock
// RUN: %cxx -fsyntax-only %s -Werror -Wno-error=weft-lock
// Wrong on purpose.

#include <fiber_context>
#include <mutex>
#include <optional>

std::fiber_context other;
std::mutex mutex;
std::recursive_mutex recursive;
void yield() { other = std::move(other).resume(); }
void opaque();

struct fiber_mutex {
  void lock() { yield(); }
  bool try_lock();
  void unlock();
} friendly;

struct flusher {
  ~flusher() { yield(); }
};

void deadlocks(bool flag) {
  flusher outlives_the_guard;
  yield();
  {
    std::lock_guard guard(mutex);
    opaque();
    if (flag)
      yield();    // expected-warning {{'yield' can suspend while 'guard' holds a thread mutex}}
    flusher last; // expected-warning {{'flusher::~flusher' can suspend}}
    auto later = [] { yield(); };
  }
  yield();
  if (std::scoped_lock both(friendly, recursive); flag)
    other = std::move(other).resume(); // expected-warning {{while 'both' holds}}
  [] {
    std::scoped_lock in_lambda(mutex);
    yield(); // expected-warning {{while 'in_lambda' holds}}
  }();
}

void temporaries() {
  (void)std::lock_guard{mutex}, yield(); // expected-warning {{while 'lock_guard<std::mutex>' holds}}
  (void)std::scoped_lock(mutex), opaque(), yield(); // expected-warning {{while 'scoped_lock<std::mutex>' holds}}
  yield(), (void)std::lock_guard{mutex};
  yield();
}

struct transaction {
  std::lock_guard<std::mutex> member{mutex};
  void commit() { yield(); } // expected-warning {{while 'member' holds}}
  static void wait() { yield(); }
};
struct nested : transaction {
  ~nested() { yield(); } // expected-warning {{while 'transaction' holds}}
};

void members() {
  transaction open;
  yield(); // expected-warning {{while 'open' holds}}
}

int wait() { return yield(), 0; }

struct in_order {
  int early = wait();
  std::lock_guard<std::mutex> member{mutex};
  int late;
  in_order() : late(wait()) {} // expected-warning {{while 'member' holds}}
};

struct flushes_under_lock {
  flusher early;
  std::lock_guard<std::mutex> member{mutex};
  flusher late; // expected-warning {{while 'member' holds}}
  ~flushes_under_lock() {}
};

void by_value(transaction given) {
  yield(); // expected-warning {{while 'given' holds}}
}

void kept_alive() {
  const auto& kept = transaction();
  yield(); // expected-warning {{while 'kept' holds}}
}

// Each class is searched once, however often it is a part.
template <int N> struct doubled {
  doubled<N - 1> left, right;
};
template <> struct doubled<0> {
  ~doubled();
};
void large(doubled<36> value) {}

struct trusted {
  [[clang::suppress]] std::lock_guard<std::mutex> member{mutex};
  void commit() { yield(); }
};

void safe() {
  trusted open;
  [[clang::suppress]] transaction marked;
  transaction& alias = marked;
  [[clang::suppress]] auto captures = [g = transaction()] { yield(); };
  std::optional<std::lock_guard<std::mutex>> perhaps;
  std::lock_guard guard(friendly);
  [[clang::suppress]] std::lock_guard known(mutex);
  yield();
}
