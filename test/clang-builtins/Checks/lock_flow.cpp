// -Wweft-lock follows the flow of control.
// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note
// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note -stdlib=libc++
// Wrong on purpose.

#include <condition_variable>
#include <mutex>
#include <pthread.h>
#include <shared_mutex>
#include <string>

[[weft::can_suspend]] void yield();
[[weft::can_suspend]] int wait_for_value();
bool ask();
std::mutex mutex, second;
std::shared_mutex shared;

void unique(bool flag) {
  std::unique_lock lock(mutex);
  yield(); // expected-warning {{while 'lock' holds a thread mutex}}
  lock.unlock();
  yield();
  lock.lock();
  if (flag)
    lock.unlock();
  yield(); // expected-warning {{while 'lock' holds}}
  if (flag)
    yield();
  if (!lock.owns_lock())
    yield();
}

void tags() {
  std::unique_lock later(mutex, std::defer_lock);
  yield();
  {
    std::shared_lock reader(shared, std::try_to_lock);
    if (!reader)
      yield();
    else
      yield(); // expected-warning {{while 'reader' holds}}
  }
  {
    std::lock(mutex, second);
    std::lock_guard one(mutex, std::adopt_lock), two(second, std::adopt_lock);
  }
  yield();
  std::unique_lock other(second, std::defer_lock);
  std::lock(later, other);
  yield(); // expected-warning {{while 'other' holds}}
}

std::unique_lock<std::mutex> acquire();
void consume(std::unique_lock<std::mutex>);

void moves() {
  auto first = acquire();
  yield(); // expected-warning {{while 'first' holds}}
  {
    auto next = std::move(first);
    yield(); // expected-warning {{while 'next' holds}}
  }
  yield();
  first = std::unique_lock(mutex);
  yield(); // expected-warning {{while 'first' holds}}
  consume(std::move(first));
  yield();
}

void by_hand() {
  mutex.lock();
  second.lock();
  mutex.unlock();
  yield(); // expected-warning {{while the thread mutex 'second' is locked}}
  second.unlock();
  while (!mutex.try_lock())
    yield();
  yield(); // expected-warning {{'mutex' is locked}}
  mutex.unlock();
  const bool has_it = shared.try_lock_shared();
  if (!has_it)
    yield();
  if (has_it)
    shared.unlock_shared();
  yield();
}

void loops() {
  for (std::unique_lock lock(mutex); ask(); lock.lock()) {
    lock.unlock();
    yield();
  }
  while (ask()) {
    yield(); // expected-warning {{'mutex' is locked}}
    mutex.lock();
  }
}

void flags(bool is_shared) {
  if (is_shared)
    mutex.lock();
  if (is_shared)
    mutex.unlock();
  yield();
  bool is_locked = false;
  if (ask())
    mutex.lock(), is_locked = true;
  if (is_locked)
    mutex.unlock();
  yield();
  std::lock_guard guard(mutex);
  if (false)
    yield();
}

void handlers() {
  try {
    std::unique_lock inner(mutex);
    ask();
  } catch (...) {
    yield();
  }
  std::unique_lock outer(mutex);
  try {
    ask();
  } catch (...) {
    yield(); // expected-warning {{while 'outer' holds}}
  }
}

// The ways in which a scheduler lets go of a mutex as it suspends.
[[weft::can_suspend]] void park(std::unique_lock<std::mutex>&);
[[weft::can_suspend]] void wait_on(std::unique_lock<std::mutex>&);
template <class F> [[weft::can_suspend]] void park_then(F) {}
template <class F> [[weft::can_suspend]] void park_then(F f, int n) { f(n); }
struct unlocked {
  explicit unlocked(std::mutex&);
  ~unlocked();
};
void rest() {
  mutex.unlock();
  yield();
  mutex.lock();
}

void hands_over() {
  std::unique_lock lock(mutex);
  wait_on(lock);
  yield(); // expected-warning {{while 'lock' holds}}
  park(lock);
  yield();
  lock.lock();
  park_then([&] { lock.unlock(); });
  std::lock_guard guard(mutex);
  rest();
  yield(); // expected-warning {{'mutex' is locked}}
  unlocked meanwhile(mutex);
  yield();
}

std::recursive_mutex recursive;
void again() {
  std::lock_guard inner(recursive);
  recursive.lock();
  recursive.unlock();
}

void recurs() {
  std::lock_guard outer(recursive);
  again();
  yield(); // expected-warning {{while 'outer' holds}}
}

class wrapper {
public:
  void lock() { pthread_mutex_lock(&native); }
  void unlock() { pthread_mutex_unlock(&native); }

private:
  pthread_mutex_t native;
};

struct holder {
  explicit holder(wrapper& w) : held(w) { held.lock(); }
  ~holder() { held.unlock(); }
  wrapper& held;
};

struct fiber_mutex {
  void lock() {
    state.lock();
    while (is_taken)
      state.unlock(), yield(), state.lock();
    is_taken = true;
    state.unlock();
  }
  void unlock();
  std::mutex state;
  bool is_taken;
};

void wrappers(wrapper& one, wrapper* two, fiber_mutex& friendly) {
  one.lock();
  two->unlock();
  yield(); // expected-warning {{'native' is locked}}
  one.unlock();
  {
    holder h(one);
    yield(); // expected-warning {{while 'h' holds}}
  }
  {
    std::unique_lock lock(*two);
    yield(); // expected-warning {{while 'lock' holds}}
  }
  std::lock_guard guard(friendly);
  friendly.lock();
  yield();
}

class [[clang::capability("mutex")]] annotated {
public:
  [[clang::acquire_capability]] void take();
  [[clang::try_acquire_capability(true)]] bool try_to_take();
  [[clang::release_capability]] void give();

private:
  std::mutex inner;
} table;

struct [[clang::scoped_lockable]] scoped {
  explicit scoped(annotated* m) __attribute__((acquire_capability(m)));
  [[clang::release_capability]] ~scoped();
};

[[clang::requires_capability(table)]] void attributes() {
  yield(); // expected-warning {{'table' is locked}}
  table.give();
  if (!table.try_to_take())
    return yield();
  table.give();
  {
    scoped s(&table);
    yield(); // expected-warning {{while 's' holds}}
  }
  yield();
}

void once(int = 0) {
  static std::once_flag flag;
  std::call_once(flag, [](auto) { yield(); }, 1); // expected-warning {{while 'call_once<}}
  static int value = wait_for_value(); // expected-warning {{while 'value' is being initialised}}
  [[clang::suppress]] static int trusted = wait_for_value();
  yield();
}

void with_default(int = wait_for_value()); // expected-warning {{while 'lock' holds}}

void exempt() {
  std::unique_lock lock(mutex);
  with_default();
  [[clang::suppress]] yield();
  [[clang::suppress]] {
    yield();
  }
  [[clang::suppress("another.check")]] yield(); // expected-warning {{while 'lock' holds}}
}

void generic() {
  auto visit = [](auto& any) { std::lock_guard<std::mutex> guard(any); };
  std::unique_lock lock(mutex);
  visit(second);
  yield(); // expected-warning {{while 'lock' holds}}
  park_then([&](auto) { lock.unlock(); }, 0);
  yield();
}

void tries(std::timed_mutex& timed, std::chrono::seconds patience) {
  if (timed.try_lock_for(patience))
    timed.unlock();
  yield();
  if (ask() && shared.try_lock())
    shared.unlock();
  yield();
  if (!std::string().empty() && ask() && mutex.try_lock())
    mutex.unlock();
  do
    yield();
  while (ask() && !mutex.try_lock());
  yield(); // expected-warning {{'mutex' is locked}}
}

void modes(int mode, bool* result) {
  if (mode == 1)
    mutex.lock();
  if (mode == 2)
    yield();
  switch (mode) {
  case 1:
    mutex.unlock();
  }
  yield();
  *result = ask() && mutex.try_lock();
  if (*result)
    mutex.unlock();
  std::unique_lock lock(mutex, std::try_to_lock);
  const bool has_it = lock.owns_lock();
  if (!has_it)
    yield();
  if (mode != 1 && mode == 2)
    yield(); // expected-warning {{while 'lock' holds}}
}

void changes(int left, void (*poll)(bool*)) {
  std::unique_lock guard(mutex);
  bool is_ready = false;
  poll(&is_ready);
  if (is_ready)
    yield(); // expected-warning {{while 'guard' holds}}
  if (left > 0 && (--left, true) && !(left > 0))
    yield(); // expected-warning {{while 'guard' holds}}
}

struct half_hidden {
  void lock() { inner.lock(); }
  void unlock();
  std::mutex inner;
};

void parts(half_hidden& wrapped) {
  wrapped.lock();
  yield(); // expected-warning {{'inner' is locked}}
  wrapped.unlock();
  yield();
}

struct adopter {
  std::mutex& held;
  ~adopter() { held.unlock(); }
};
std::mutex& the_mutex();

void aliases() {
  mutex.lock();
  the_mutex().unlock();
  yield();
  std::mutex* pointer = &mutex;
  pointer->lock();
  mutex.unlock();
  yield();
  {
    mutex.lock();
    adopter guard{mutex};
  }
  yield();
  std::unique_lock lock(second);
  pointer->lock();
  pointer->unlock();
  yield(); // expected-warning {{while 'lock' holds}}
  auto& same = lock;
  same.unlock();
  yield();
}

struct section {
  section() { mutex.lock(); }
  ~section();
};
void critical() { section inside; }
void adopts() {
  mutex.lock();
  adopter guard{mutex};
}
adopter locked() {
  mutex.lock();
  return {mutex};
}

void scopes() {
  critical();
  yield();
  adopts();
  yield();
  locked();
  yield();
  {
    auto guard = locked();
    yield(); // expected-warning {{'mutex' is locked}}
  }
  std::unique_lock lock(mutex);
  (void)[taken = std::move(lock)] {};
  yield();
}

// Reading each call's callee in full would take hours.
#define TEN(x) x x x x x x x x x x
void inner() { TEN(TEN(mutex.lock(); mutex.unlock();)) }
void middle() { TEN(TEN(TEN(inner();))) }
void outer() { TEN(TEN(TEN(middle();))) }

void large() {
  std::lock_guard guard(second);
  TEN(outer();)
  yield(); // expected-warning {{while 'guard' holds}}
}

void all(std::mutex (&stripes)[4]) {
  for (int i = 0; i != 4; ++i)
    stripes[i].lock();
  for (std::mutex& each : stripes)
    each.unlock();
  yield();
}

void asks_twice() {
  std::lock_guard guard(mutex);
  if (ask())
    return;
  if (ask())
    yield(); // expected-warning {{while 'guard' holds}}
}

struct transaction {
  explicit transaction(std::mutex& m) : lock(m) {}
  void commit() { lock.unlock(); }
  std::unique_lock<std::mutex> lock;
};

void members() {
  {
    transaction first(mutex);
    yield(); // expected-warning {{while 'first' holds}}
  }
  yield();
  transaction next(mutex);
  next.commit();
  yield();
}
