// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The rows with the least generator that C++20 coroutines allow. The optimiser
// may inline it and elide its frame.

#include "consumers.hpp"

#include <coroutine>
#include <exception>

namespace bench {
namespace {

template <class T> class generator {
public:
  struct promise_type {
    T value;

    generator get_return_object() {
      return generator(
          std::coroutine_handle<promise_type>::from_promise(*this));
    }
    static std::suspend_always initial_suspend() { return {}; }
    static std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(T next) {
      value = next;
      return {};
    }
    static void return_void() {}
    static void unhandled_exception() { std::terminate(); }
  };

  struct iterator {
    std::coroutine_handle<promise_type> handle;

    T operator*() const { return handle.promise().value; }
    void operator++() const { handle.resume(); }
    bool operator==(std::default_sentinel_t) const { return handle.done(); }
  };

  explicit generator(std::coroutine_handle<promise_type> h) : handle_(h) {}
  generator(generator&& other) noexcept
      : handle_(std::exchange(other.handle_, {})) {}
  ~generator() {
    if (handle_)
      handle_.destroy();
  }

  iterator begin() {
    handle_.resume();
    return {handle_};
  }
  static std::default_sentinel_t end() { return {}; }

private:
  std::coroutine_handle<promise_type> handle_;
};

using numbers = generator<unsigned>;

numbers all(array input) {
  for (const unsigned n : input)
    co_yield n;
}

template <class Range> numbers keep_odd(Range input) {
  for (const unsigned n : input)
    if (n % 2 != 0)
      co_yield n;
}

template <class Range> numbers triple(Range input) {
  for (const unsigned n : input)
    co_yield 3 * n;
}

numbers odd(array input) { return keep_odd(input); }
numbers tripled(array input) { return triple(input); }
numbers staged(array input) { return triple(keep_odd(all(input))); }

// A coroutine cannot yield from inside scan().
generator<token> tokens(std::string_view text) {
  for (const char *next = text.data(), *end = next + text.size();
       next != end;) {
    const char* const first = next++;
    if (is_digit(*first)) {
      while (next != end && is_digit(*next))
        ++next;
      co_yield token{kind::number, {first, next}};
    } else if (is_letter(*first)) {
      while (next != end && is_letter(*next))
        ++next;
      co_yield token{kind::name, {first, next}};
    } else if (*first != ' ') {
      co_yield token{kind::sign, {first, next}};
    }
  }
}

generator<word> count(word made) {
  for (word n = 0; n != made; ++n)
    co_yield n;
}

generator<word> count_guarded(word made, word& ended) {
  const guard counts{ended};
  for (word n = 0; n != made; ++n)
    co_yield n;
}

const bool added =
    add_rows({add_up<all>, add_up<odd>, add_up<tripled>, add_up<staged>,
              tokenize<tokens>, take<count>, take<count_guarded, word&>});

} // namespace
} // namespace bench
