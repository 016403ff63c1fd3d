// The five interfaces behind one face, with a fault that can be injected into
// any one allocation or copy.

#ifndef WEFT_TEST_ACTORS_HPP
#define WEFT_TEST_ACTORS_HPP

#include "check.hpp"
#include "script.hpp"

#include <variant>
#include <weft/await.hpp>
#include <weft/continuation.hpp>
#include <weft/execution_context.hpp>
#include <weft/fiber.hpp>
#include <weft/generator.hpp>

struct injected : std::bad_alloc {};
struct raised {};

// The fault strikes when this reaches zero, and never if it is negative.
inline int until_fault = -1;
inline void (*on_fault)();

inline void may_fail() {
  if (until_fault >= 0 && std::exchange(until_fault, until_fault - 1) == 0) {
    on_fault();
    throw injected();
  }
}

// A value that can only be copied. Captures are those with no number.
struct token {
  static inline int alive = 0, captures = 0;
  int number;

  explicit token(int n = nobody) : number(n) { count(1); }
  token(const token& other) : number(other.number) {
    may_fail();
    count(1);
  }
  token& operator=(const token&) = delete;
  ~token() { count(-1); }

  void count(int change) const {
    alive += change;
    captures += number == nobody ? change : 0;
  }
};

struct counted_stacks {
  static inline int in_use = 0;
  token own{0};

  static std::span<std::byte> allocate() {
    may_fail();
    ++in_use;
    return weft::fixedsize(96 << 10).allocate();
  }
  static void deallocate(std::span<std::byte> stack) {
    --in_use;
    weft::fixedsize().deallocate(stack);
  }
};

using numbers = weft::generator<token>;
using typed_fiber = weft::fiber<std::monostate, token>;
using context = weft::execution_context;

// A coroutine that waits for a task, and is destroyed with this object.
struct waiter {
  struct promise_type {
    waiter get_return_object() {
      return waiter(std::coroutine_handle<promise_type>::from_promise(*this));
    }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { throw; }
  };
  explicit waiter(std::coroutine_handle<> h) : own(h) {}
  waiter(waiter&& other) noexcept : own(std::exchange(other.own, nullptr)) {}
  waiter& operator=(waiter other) noexcept {
    std::swap(own, other.own);
    return *this;
  }
  ~waiter() {
    if (own)
      own.destroy();
  }
  std::coroutine_handle<> own;
};

struct actor;

// The only owner of an actor.
struct handle {
  actor* whose = nullptr;
  std::variant<std::monostate, numbers, weft::continuation, context,
               typed_fiber, waiter>
      object;

  handle() = default;
  explicit handle(actor& a);
  handle(handle&& other) noexcept;
  ~handle();
};

struct actor {
  int id;
  operation origin;
  void (*body)(actor&);
  handle* owner = nullptr;
  bool is_running = false, has_ended = false;

  numbers::yielder* yielder = nullptr;
  numbers::iterator position{};
  weft::continuation* caller = nullptr;
  context* resumer = nullptr;
  const typed_fiber* self = nullptr;
  std::coroutine_handle<> parked{};
  int sent = 0;
  bool has_raised = false, was_interrupted = false;
  context* wants_its_parent = nullptr;

  struct park : std::suspend_always {
    actor* own;
    void await_suspend(std::coroutine_handle<> h) const { own->parked = h; }
  };

  void yield(const token& value) {
    sent = value.number;
    switch (origin.interface) {
    case kind::generator:
      return (*yielder)(value);
    case kind::continuation:
      *caller = caller->resume(value);
      return;
    case kind::context:
      (*resumer)();
      return;
    case kind::fiber:
      self->suspend(value);
      return;
    case kind::task:
      return weft::await(park{{}, this});
    }
  }

  // For the kinds whose resumer gets no exception from Weft.
  void run_and_catch() {
    try {
      body(*this);
    } catch (const raised&) {
      has_raised = true;
    }
  }

  // A context ends into whichever resumed it last, and that may be one that it
  // ran itself. So it has its own resumer do so once more.
  void run_as_context() {
    run_and_catch();
    if (!was_interrupted) {
      context own = context::current();
      wants_its_parent = &own;
      (*resumer)();
    }
    if (std::exchange(has_raised, false))
      throw raised();
  }
};

// `choice` is nothing, or std::allocator_arg and an allocator.
template <class... Choice> auto make_task(actor& a, const Choice&... choice) {
  return weft::on_fiber(choice..., [&a, capture = token()] {
    weft::await(actor::park{{}, &a});
    a.body(a);
  });
}

template <class... Choice> waiter wait_for(actor& a, Choice... choice) {
  auto task = make_task(a, choice...);
  try {
    co_await task;
  } catch (const raised&) {
    a.has_raised = true;
  }
}

// Continuations and tasks start at once, so these first suspend.
template <class... Choice>
decltype(handle::object) make_object(actor& a, const Choice&... choice) {
  switch (a.origin.interface) {
  case kind::generator:
    return numbers(choice..., [&a, capture = token()](auto& yield) {
      a.yielder = &yield;
      a.body(a);
    });
  case kind::continuation:
    return weft::callcc(
        choice...,
        [&a, capture = token()](weft::continuation&& caller) {
          a.caller = &caller;
          caller = caller.resume();
          a.run_and_catch();
          return std::move(caller);
        },
        token(0));
  case kind::context:
    return weft::resumable(counted_stacks(),
                           [&a, capture = token()] { a.run_as_context(); });
  case kind::fiber:
    return typed_fiber(choice..., [&a, capture = token()](
                                      const typed_fiber& self, std::monostate) {
      a.self = &self;
      a.body(a);
      return token(0);
    });
  default:
    waiter made = wait_for(a, choice...);
    made.own.resume();
    return made;
  }
}

inline handle::handle(actor& a)
    : whose(&a),
      object(a.origin.variant
                 ? make_object(a, std::allocator_arg, counted_stacks())
                 : make_object(a)) {
  a.owner = this;
}

inline handle::handle(handle&& other) noexcept
    : whose(std::exchange(other.whose, nullptr)),
      object(std::move(other.object)) {
  other.object.emplace<std::monostate>();
  if (whose != nullptr)
    whose->owner = this;
}

inline handle::~handle() {
  if (whose == nullptr)
    return;
  whose->owner = nullptr;
  if (whose->origin.variant && whose->parked)
    std::exchange(whose->parked, nullptr).destroy();
}

// What it yields, or nothing if it ends.
inline std::optional<int> resume(actor& a) {
  auto& object = a.owner->object;
  std::optional<int> result;
  if (auto* range = std::get_if<numbers>(&object)) {
    a.position =
        a.yielder == nullptr ? range->begin() : std::ranges::next(a.position);
    if (a.owner != nullptr && a.position != std::default_sentinel)
      result = token(*a.position).number;
  } else if (auto* suspended = std::get_if<weft::continuation>(&object)) {
    weft::continuation back = suspended->resume();
    if (back && a.owner != nullptr)
      result = a.owner->object.emplace<weft::continuation>(std::move(back))
                   .get_data<token>()
                   .number;
  } else if (auto* target = std::get_if<context>(&object)) {
    context self = context::current();
    a.resumer = &self;
    (*target)();
    if (a.wants_its_parent != nullptr)
      (*a.wants_its_parent)();
    else
      result = a.sent;
  } else if (auto* typed = std::get_if<typed_fiber>(&object)) {
    const int number = typed->resume().number;
    if (!a.has_ended)
      result = number;
  } else {
    std::exchange(a.parked, nullptr).resume();
    if (a.parked)
      result = a.sent;
  }
  if (a.has_raised)
    throw raised();
  return result;
}

#endif // WEFT_TEST_ACTORS_HPP
