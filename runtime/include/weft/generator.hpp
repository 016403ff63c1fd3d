// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A range whose values are yielded from any depth. See docs/interfaces.md.

#ifndef WEFT_GENERATOR_HPP
#define WEFT_GENERATOR_HPP

#include <iterator>
#include <ranges>
#include <weft/detail/unwind.hpp>

namespace weft::inline v2 {

template <class T>
class generator : public std::ranges::view_interface<generator<T>> {
public:
  // As in std::generator: T itself if that is a reference, or else T&&.
  using reference = T&&;

  // What the producer calls with each value.
  class yielder {
  public:
    yielder(const yielder&) = delete;

    WEFT_DETAIL_INLINE void operator()(reference value) {
      consumer_ = detail::switch_to(std::exchange(consumer_, nullptr),
                                    const_cast<std::remove_cvref_t<T>*>(
                                        std::addressof(value)),
                                    nullptr)
                      .from;
    }

    // The consumer may move from what it gets, so an lvalue is copied.
    WEFT_DETAIL_INLINE void operator()(const std::remove_reference_t<T>& value)
      requires(!std::is_reference_v<T> && std::copy_constructible<T>)
    {
      (*this)(T(value));
    }

  private:
    friend generator;
    explicit yielder(void* consumer) noexcept : consumer_(consumer) {}
    void* consumer_; // Null during a yield.
  };

  class iterator {
  public:
    using value_type = std::remove_cvref_t<T>;
    using difference_type = std::ptrdiff_t;

    reference operator*() const noexcept {
      return static_cast<reference>(*static_cast<value_type*>(owner_->value_));
    }
    WEFT_DETAIL_INLINE iterator& operator++() {
      owner_->advance();
      return *this;
    }
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t) const noexcept {
      return owner_->producer_ == nullptr;
    }

  private:
    friend generator;
    explicit iterator(generator* owner) noexcept : owner_(owner) {}
    generator* owner_;
  };

  generator() noexcept = default;

  template <std::invocable<yielder&> F>
  explicit generator(F produce)
      : producer_(detail::launch_unwindable(detail::default_stack(),
                                            entry(std::move(produce)))) {}

  template <stack_allocator Allocator, std::invocable<yielder&> F>
  generator(std::allocator_arg_t, Allocator allocator, F produce)
      : producer_(detail::launch_unwindable(std::move(allocator),
                                            entry(std::move(produce)))) {}

  generator(generator&& other) noexcept
      : producer_(std::exchange(other.producer_, nullptr)),
        value_(std::exchange(other.value_, nullptr)) {}

  generator& operator=(generator other) noexcept {
    std::swap(producer_, other.producer_);
    std::swap(value_, other.value_);
    return *this;
  }

  WEFT_DETAIL_INLINE ~generator() {
    if (producer_ != nullptr) [[unlikely]]
      drop(producer_, value_ != nullptr);
  }

  // Starts the producer. Later calls carry on from the current value.
  WEFT_DETAIL_INLINE iterator begin() {
    if (producer_ != nullptr && value_ == nullptr)
      advance();
    return iterator(this);
  }
  std::default_sentinel_t end() const noexcept { return {}; }

private:
  WEFT_DETAIL_INLINE void advance() {
    const detail::transfer t =
        detail::switch_to(std::exchange(producer_, nullptr), nullptr, nullptr);
    producer_ = t.from;
    value_ = t.data;
  }

  // Any data word tells a producer that has not started not to.
  [[gnu::noinline]] static void drop(void* producer, bool has_started) {
    if (has_started)
      detail::unwind(producer);
    else
      detail::switch_to(producer, producer, nullptr);
  }

  // Injected into the consumer, so that it need not test for errors.
  static detail::transfer rethrow(void* producer, void* data) {
    const std::exception_ptr error = *static_cast<std::exception_ptr*>(data);
    detail::switch_to(producer, nullptr, nullptr);
    std::rethrow_exception(error);
  }

  // Injected too, when what is being unwound is a fiber that runs this one.
  static detail::transfer pass_on(void* producer, void* successor) {
    detail::switch_to(producer, nullptr, nullptr);
    detail::throw_unwind(successor, nullptr);
  }

  template <class F> static auto entry(F produce) {
    return [produce = std::move(produce)](void* from, void* cancel) mutable {
      if (cancel != nullptr)
        return from;
      yielder yield(from);
      void* const successor = detail::run_unwindable([&] {
        std::exception_ptr error =
            detail::capture_exception([&] { produce(yield); });
        void* const consumer = std::exchange(yield.consumer_, nullptr);
        return error ? detail::switch_to(consumer, &error, rethrow).from
                     : consumer;
      });
      if (yield.consumer_ != nullptr)
        return detail::switch_to(yield.consumer_, successor, pass_on).from;
      return successor;
    };
  }

  void* producer_ = nullptr;
  void* value_ = nullptr;
};

} // namespace weft::inline v2

#endif // WEFT_GENERATOR_HPP
