// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// For the producers and consumers that are made and ended in one function.

#ifndef WEFT_TEST_FUZZ_LOCAL_FIBERS_HPP
#define WEFT_TEST_FUZZ_LOCAL_FIBERS_HPP

#include "world.hpp"
#include <weft/generator.hpp>

using numbers = weft::generator<u64>;

// Shows when it ends, and with `Looks` in what exception state.
template <bool Looks> class trace {
public:
  trace(world& w, u64 value) : world_(&w), value_(value) {}
  trace(trace&& other) noexcept
      : world_(std::exchange(other.world_, nullptr)), value_(other.value_) {}
  ~trace() {
    if (world_ != nullptr)
      world_->mix(value_ + (Looks ? world::exception_state() : 0));
  }

private:
  world* world_;
  u64 value_;
};

[[gnu::noinline]] inline void skip_one(numbers& g) {
  if (auto next = g.begin(); next != g.end())
    ++next;
}

// Thrown into a bare fiber to end it.
struct stop {};

// What a bare fiber's two sides share. Each keeps the other's handle here.
struct channel {
  fiber producer, consumer;
  u64 value = 0;

  IN_CALLER void operator()(u64 next) {
    value = next;
    consumer = std::move(consumer).resume();
  }

  IN_CALLER bool next() {
    producer = std::move(producer).resume();
    return bool(producer);
  }

  IN_CALLER bool next_with(world& w, u64 word) {
    producer = std::move(producer).resume_with([&w, word](fiber&& from) {
      w.mix(word + world::exception_state());
      return std::move(from);
    });
    return bool(producer);
  }

  // The producer must have started.
  IN_CALLER ~channel() {
    while (producer)
      producer = std::move(producer).resume_with([this](fiber&& from) -> fiber {
        consumer = std::move(from);
        throw stop{};
      });
  }
};

#endif // WEFT_TEST_FUZZ_LOCAL_FIBERS_HPP
