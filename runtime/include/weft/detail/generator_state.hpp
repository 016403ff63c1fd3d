// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// What a generator, its iterators and its producer share, whatever they yield.
//
// Each switch is made by one side for the other:
//
//   consumer: start (the data word is this state)
//   consumer: go on        producer: here is a value (the data word)
//   consumer: unwind       producer: I have ended (no handle; see `error_`)
//
// The optimiser can elide the fiber only if it sees every use of this state. So
// the state's address goes only to functions that it may inline, and is not
// kept beside the producer's captures, whose addresses may go anywhere.

#ifndef WEFT_DETAIL_GENERATOR_STATE_HPP
#define WEFT_DETAIL_GENERATOR_STATE_HPP

#include <weft/detail/kept_exception.hpp>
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
        std::move(allocator), entry<Yielder, F>{std::move(body)});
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
      refuse(phase_);
    return true;
  }

  [[nodiscard]] WEFT_DETAIL_INLINE void* value() const noexcept {
    if (!has_value()) [[unlikely]]
      refuse(phase_);
    return value_;
  }

  WEFT_DETAIL_INLINE void advance() {
    if (!has_value()) [[unlikely]]
      refuse(phase_);
    run_producer(nullptr);
  }

  WEFT_DETAIL_INLINE void start_once() {
    if (phase_ == phase::unstarted) {
      phase_ = phase::active;
      run_producer(this);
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
    F body;

    WEFT_DETAIL_INLINE void* operator()(void* from, void* data,
                                        injected_function finish) {
      generator_state& self = *static_cast<generator_state*>(data);
      if (self.phase_ == phase::unwinding) // It was dropped before it started.
        return from;
      self.storage_ = this;
      if (has_no_cleanups(this))
        self.finish_ = finish;
      Yielder yield(outlet(self, from));
      try {
        body(yield);
      } catch (...) {
        self.error_.keep_current(self.phase_ == phase::unwinding);
      }
      if (self.phase_ == phase::active)
        self.phase_ = phase::ending;
      return yield.outlet_.successor();
    }
  };

  WEFT_DETAIL_INLINE void run_producer(void* data) {
    value_ = nullptr;
    transfer t{};
    try {
      t = switch_to(bring_along(producer_), data, nullptr);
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

  [[noreturn, gnu::cold]] static void refuse(phase now) noexcept {
    if (now == phase::ended)
      fail("cannot use an iterator whose generator has ended");
    if (now <= phase::ending)
      fail("cannot use an iterator while its generator's producer is running");
    fail("cannot use an iterator whose generator was destroyed or assigned to");
  }

  // Inlined, this draws false warnings of use after free from GCC.
  WEFT_DETAIL_OUTLINED void destroy() noexcept {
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
  WEFT_DETAIL_OUTLINED static phase conclude(void* producer,
                                             generator_state& self) {
    const phase last =
        producer == nullptr ? phase::ended : self.drop_orphan(producer);
    if (void* const error = self.error_.release()) {
      self.end(phase::ended);
      kept_exception::rethrow(error);
    }
    return last;
  }

  WEFT_DETAIL_OUTLINED void abandon() {
    if (phase_ == phase::unstarted || has_value())
      drop();
    else
      orphan();
    remove_user();
  }

  // The generator is destroyed while its producer runs.
  WEFT_DETAIL_NEEDS_FIBER void orphan() noexcept {
    const bool is_by_producer =
        phase_ == phase::active &&
        fiber_holds(storage_, __builtin_frame_address(0));
    phase_ = is_by_producer ? phase::resigned : phase::orphaned;
  }

  // That producer has now yielded. Returns the last phase.
  WEFT_DETAIL_NEEDS_FIBER phase drop_orphan(void* producer) {
    const bool was_cut_short = phase_ == phase::orphaned;
    producer_ = producer;
    add_user(); // Its destructors may end the last iterator.
    drop();
    --users_;
    return was_cut_short ? phase::dropped : phase::ended;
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
    if (finish_ != nullptr)
      free_producer();
    else
      switch_to(producer_, this, has_started ? interrupt : nullptr);
    error_.clear();
    phase_ = phase::dropped;
  }

  WEFT_DETAIL_NEEDS_FIBER void free_producer() { finish_(nullptr, storage_); }

  WEFT_DETAIL_OUTLINED [[gnu::cold]] void yield_to_nobody() {
    if (phase_ != phase::unwinding)
      fail(
          "a yielder was called while its generator's producer is not running");
    unwinder_.unwind_or_skip();
  }

  void* value_ = nullptr;
  void* producer_ = nullptr;
  void* dropper_ = nullptr;
  void* storage_ = nullptr;
  // Set once the producer has started, if to unwind it would do nothing.
  injected_function finish_ = nullptr;
  kept_exception error_;
  unwinder unwinder_;
  unsigned users_ = 1; // The generator and its iterators.
  phase phase_ = phase::unstarted;
};

} // namespace weft::detail::inline weft_v2

#endif // WEFT_DETAIL_GENERATOR_STATE_HPP
