// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What a generator, its iterators and its producer share, whatever they yield.
//
// Each switch is made by one side for the other:
//
//   consumer: go on        producer: here is a value (the data word)
//   consumer: unwind       producer: I have ended (no handle; see `error`)

#ifndef WEFT_DETAIL_GENERATOR_STATE_HPP
#define WEFT_DETAIL_GENERATOR_STATE_HPP

#include <weft/detail/launch_unwindable.hpp>

namespace weft::detail::inline weft_v2 {

class generator_state {
public:
  enum class phase : unsigned char {
    unstarted,
    active,   // The producer waits in a yield if has_value(), and else runs.
    ending,   // It has returned or thrown; the consumer has yet to see that.
    orphaned, // It runs or is ending, and the generator is gone.
    resigned, // The same, by the producer's own hand, so this is a plain end.
    unwinding,
    ended,
    dropped, // It was ended early, so its iterators are stale.
  };

  // The producer's side, which lies in its own frame.
  class outlet {
  public:
    outlet(generator_state& shared, void* consumer) noexcept
        : shared_(shared), consumer_(consumer) {}

    WEFT_DETAIL_INLINE void yield(void* value) {
      if (has_consumer()) [[likely]]
        consumer_ = switch_to(bring_along(std::exchange(consumer_, nullptr)),
                              value, nullptr)
                        .from;
      else
        shared_.yield_to_nobody();
    }

    [[nodiscard]] WEFT_DETAIL_INLINE void* successor() const noexcept {
      return bring_along(has_consumer() ? consumer_ : shared_.dropper_);
    }

  private:
    // False during a yield, and for ever if a drop interrupts one.
    [[nodiscard]] bool has_consumer() const noexcept {
      return consumer_ != nullptr;
    }

    generator_state& shared_;
    void* consumer_;
  };

  // The new fiber calls body(yielder), with a Yielder that is made from its
  // outlet.
  template <class Yielder, class Allocator, class F>
  void launch(Allocator allocator, F& body) {
    producer_ = detail::launch_unwindable<entry<Yielder, F>>(
        std::move(allocator), entry<Yielder, F>{this, std::move(body)});
  }

  void add_user() noexcept { ++users_; }
  WEFT_DETAIL_INLINE void remove_user() noexcept {
    if (--users_ == 0)
      destroy();
  }

  [[nodiscard]] WEFT_DETAIL_INLINE bool has_value() const noexcept {
    return value_ != nullptr;
  }

  // Stops the program if the iterator that asks is stale.
  [[nodiscard]] WEFT_DETAIL_INLINE bool has_ended() const noexcept {
    if (has_value()) [[likely]]
      return false;
    if (phase_ != phase::ended)
      refuse();
    return true;
  }

  [[nodiscard]] WEFT_DETAIL_INLINE void* value() const noexcept {
    if (!has_value()) [[unlikely]]
      refuse();
    return value_;
  }

  WEFT_DETAIL_INLINE void advance() {
    if (!has_value()) [[unlikely]]
      refuse();
    run_producer();
  }

  WEFT_DETAIL_INLINE void start_once() {
    if (phase_ == phase::unstarted) {
      phase_ = phase::active;
      run_producer();
    }
  }

  // Called by the generator's destructor.
  WEFT_DETAIL_INLINE void lose_owner() {
    if (phase_ == phase::ended) [[likely]]
      return remove_user();
    if (has_value())
      bring_along(producer_);
    abandon();
  }

private:
  template <class Yielder, class F> struct entry {
    generator_state* state;
    F body;

    WEFT_DETAIL_INLINE void* operator()(void* from, void* /*data*/) {
      generator_state& self = *state;
      if (self.phase_ == phase::unwinding) // It was dropped before it started.
        return from;
      self.storage_ = this;
      Yielder yield(outlet(self, from));
      self.error_ = detail::capture_exception([&] { body(yield); });
      if (self.phase_ == phase::active)
        self.phase_ = phase::ending;
      return yield.outlet_.successor();
    }
  };

  WEFT_DETAIL_INLINE void run_producer() {
    value_ = nullptr;
    transfer t{};
    try {
      t = switch_to(bring_along(producer_), nullptr, nullptr);
    } catch (...) { // From the destructor of a capture.
      end(phase::ended);
      throw;
    }
    if (phase_ != phase::active) [[unlikely]]
      return end(conclude(t.from, *this));
    if (t.data == nullptr)
      __builtin_unreachable();
    producer_ = t.from;
    value_ = t.data;
  }

  // When a fiber moves to another thread, its generators go with it.
  WEFT_DETAIL_INLINE static void* bring_along(void* handle) noexcept {
    if (WEFT_MIGRATE && WEFT_CHECKS)
      detail::disown(handle);
    return handle;
  }

  [[noreturn, gnu::cold]] void refuse() const noexcept {
    if (phase_ == phase::ended)
      fail("cannot use an iterator whose generator has ended");
    if (phase_ <= phase::ending)
      fail("cannot use an iterator while its generator's producer is running");
    fail("cannot use an iterator whose generator was destroyed or assigned to");
  }

  // Inlined, this draws false warnings of use after free from GCC.
  [[gnu::noinline]] void destroy() noexcept {
    if (phase_ != phase::orphaned &&
        phase_ != phase::resigned) // Else end() does.
      delete this;
  }

  // Inline, so that the optimiser sees from these stores that a consumer's loop
  // is over.
  WEFT_DETAIL_INLINE void end(phase last) noexcept {
    producer_ = value_ = nullptr;
    phase_ = last;
    if (users_ == 0) [[unlikely]]
      destroy();
  }

  // Returns the last phase, or throws what the producer threw. The handle comes
  // first, in the register where a switch wants it.
  [[gnu::noinline]] static phase conclude(void* producer,
                                          generator_state& self) {
    const bool was_cut_short =
        producer != nullptr && self.phase_ == phase::orphaned;
    if (producer != nullptr) {
      self.producer_ = producer;
      self.add_user(); // Its destructors may end the last iterator.
      self.drop();
      --self.users_;
    }
    if (const std::exception_ptr error = std::exchange(self.error_, nullptr)) {
      self.end(phase::ended);
      std::rethrow_exception(error);
    }
    return was_cut_short ? phase::dropped : phase::ended;
  }

  [[gnu::noinline]] void abandon() {
    if (phase_ == phase::unstarted || has_value())
      drop();
    else if (phase_ == phase::active &&
             stack_of_fiber(storage_).holds(__builtin_frame_address(0)))
      phase_ = phase::resigned;
    else
      phase_ = phase::orphaned;
    remove_user();
  }

  void drop() {
    const injected_function interrupt = [](void* from, void* data) {
      generator_state& self = *static_cast<generator_state*>(data);
      self.dropper_ = from;
      self.yield_to_nobody();
      return transfer{nullptr, nullptr};
    };
    const bool has_started =
        std::exchange(phase_, phase::unwinding) != phase::unstarted;
    value_ = nullptr;
    switch_to(producer_, this, has_started ? interrupt : nullptr);
    error_ = nullptr;
    phase_ = phase::dropped;
  }

  [[gnu::noinline, gnu::cold]] void yield_to_nobody() {
    if (phase_ != phase::unwinding)
      fail(
          "a yielder was called while its generator's producer is not running");
    unwinder_.unwind_or_skip();
  }

  void* value_ = nullptr;
  void* producer_ = nullptr;
  void* dropper_ = nullptr;
  void* storage_ = nullptr;
  std::exception_ptr error_;
  unwinder unwinder_;
  unsigned users_ = 1; // The generator and its iterators.
  phase phase_ = phase::unstarted;
};

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_GENERATOR_STATE_HPP
