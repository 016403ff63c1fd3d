// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A range whose values are yielded from any depth. See docs/interfaces.md.

#ifndef WEFT_GENERATOR_HPP
#define WEFT_GENERATOR_HPP

#include <iterator>
#include <ranges>
#include <weft/detail/generator_state.hpp>

namespace weft::inline weft_v2 {

// Asks a yielder to yield each element of a range.
template <std::ranges::range R> struct elements_of {
  explicit elements_of(R elements) : range(std::forward<R>(elements)) {}
  R range;
};
template <class R> elements_of(R&&) -> elements_of<R&&>;

// The parameters mean what those of std::generator do.
template <class T, class Value = void>
class generator : public std::ranges::view_interface<generator<T, Value>> {
  using state = detail::generator_state;

public:
  using reference = std::conditional_t<std::is_void_v<Value>, T&&, T>;
  using yielded = std::conditional_t<std::is_reference_v<reference>, reference,
                                     const reference&>;

  // What the producer calls with each value.
  class yielder {
    using object = std::remove_cvref_t<yielded>;

  public:
    yielder(const yielder&) = delete;

    WEFT_DETAIL_INLINE void operator()(yielded value) {
      outlet_.yield(const_cast<object*>(std::addressof(value)));
    }

    // The consumer may move from what it gets, so an lvalue is copied.
    WEFT_DETAIL_INLINE void operator()(const object& value)
      requires std::is_rvalue_reference_v<yielded> &&
               std::constructible_from<object, const object&>
    {
      (*this)(static_cast<yielded>(object(value)));
    }

    template <class R> void operator()(elements_of<R> elements) {
      for (auto&& each : elements.range)
        (*this)(std::forward<decltype(each)>(each));
    }

    // std::ranges::elements_of, for which no macro tells whether it exists.
    template <template <class, class> class Elements, class R, class Allocator>
      requires requires(Elements<R, Allocator> e) { e.range, e.allocator; } &&
               (!std::same_as<Elements<R, Allocator>, object>)
    void operator()(Elements<R, Allocator> elements) {
      (*this)(elements_of(elements.range));
    }

  private:
    friend state;
    explicit yielder(state::outlet own) noexcept : outlet_(own) {}
    state::outlet outlet_;
  };

  class iterator {
  public:
    using value_type = std::conditional_t<std::is_void_v<Value>,
                                          std::remove_cvref_t<T>, Value>;
    using difference_type = std::ptrdiff_t;

    iterator() noexcept = default;
    iterator(const iterator& other) noexcept : iterator(other.state_) {}
    iterator& operator=(iterator other) noexcept {
      std::swap(state_, other.state_);
      return *this;
    }
    WEFT_DETAIL_INLINE ~iterator() {
      if (state_ != nullptr)
        state_->remove_user();
    }

    WEFT_DETAIL_INLINE reference operator*() const
        noexcept(std::is_reference_v<reference>) {
      return static_cast<reference>(
          *static_cast<std::add_pointer_t<yielded>>(shared().value()));
    }
    WEFT_DETAIL_INLINE iterator& operator++() {
      shared().advance();
      return *this;
    }
    void operator++(int) { ++*this; }
    WEFT_DETAIL_INLINE bool operator==(std::default_sentinel_t) const noexcept {
      return state_ == nullptr || state_->has_ended();
    }

  private:
    friend generator;
    explicit iterator(state* shared) noexcept : state_(shared) {
      if (shared != nullptr)
        shared->add_user();
    }

    [[nodiscard]] WEFT_DETAIL_INLINE state& shared() const noexcept {
      if (state_ == nullptr) [[unlikely]]
        detail::fail("cannot use an iterator that has no generator, or whose "
                     "generator has ended");
      return *state_;
    }

    state* state_ = nullptr;
  };

  generator() noexcept = default;

  template <std::invocable<yielder&> F>
  explicit generator(F produce)
      : state_(make(detail::default_stack(), produce)) {}

  template <stack_allocator Allocator, std::invocable<yielder&> F>
  generator(std::allocator_arg_t, Allocator allocator, F produce)
      : state_(make(std::move(allocator), produce)) {}

  generator(generator&& other) noexcept
      : state_(std::exchange(other.state_, nullptr)) {}

  generator& operator=(generator other) noexcept {
    std::swap(state_, other.state_);
    return *this;
  }

  WEFT_DETAIL_INLINE ~generator() {
    if (state_ != nullptr)
      std::exchange(state_, nullptr)->lose_owner();
  }

  // Starts the producer. Later calls carry on from the current value.
  WEFT_DETAIL_INLINE iterator begin() {
    iterator first(state_);
    if (state_ != nullptr)
      state_->start_once();
    return first;
  }
  std::default_sentinel_t end() const noexcept { return {}; }

private:
  template <class Allocator, class F>
  static state* make(Allocator allocator, F& produce) {
    std::unique_ptr<state> shared(new state);
    shared->template launch<yielder>(std::move(allocator), produce);
    return shared.release();
  }

  state* state_ = nullptr;
};

} // namespace weft::inline weft_v2

#endif // WEFT_GENERATOR_HPP
