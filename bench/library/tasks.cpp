// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// The program that uses the scheduler: four different tasks for each workload.

#include "scheduler.hpp"

#include <initializer_list>
#include <utility>

namespace library {
namespace {

constexpr word turns = 9984;
constexpr word triangle = turns * (turns - 1) / 2;

bool adds_up(std::initializer_list<scheduler::body> tasks, word expected) {
  scheduler s;
  for (const scheduler::body function : tasks)
    s.spawn(function, turns);
  return s.run() == expected;
}

// Each Step makes a task of its own.
template <auto Yield, word Step> word count_up(scheduler& s, word count) {
  word sum = 0;
  for (word i = 0; i != count; ++i) {
    (s.*Yield)();
    sum += Step * i;
    asm volatile("" : "+r"(sum));
  }
  return sum;
}

template <auto Yield> bool direct() {
  return adds_up({count_up<Yield, 1>, count_up<Yield, 2>, count_up<Yield, 3>,
                  count_up<Yield, 4>},
                 10 * triangle);
}

word writer(scheduler& s, word count) {
  word bytes = 0;
  for (word i = 0; i != count; ++i)
    bytes += s.write(static_cast<int>(i % 64), i);
  return bytes;
}

word reader(scheduler& s, word count) {
  word sum = 0;
  for (word value = 0;
       count != 0 && s.read(static_cast<int>(count % 64), value) > 0; --count)
    sum += value;
  return sum;
}

word sleeper(scheduler& s, word count) {
  word naps = 0;
  while (naps != count && s.sleep(naps + 1) == 0)
    ++naps;
  return naps;
}

word locker(scheduler& s, word count) {
  int holders = 0;
  for (; count != 0; --count)
    s.lock(holders);
  return holders;
}

bool deep() {
  return adds_up({writer, reader, sleeper, locker},
                 8 * turns + triangle + 2 * turns);
}

word scanner(scheduler& s, word count) {
  word sum = 0;
  for (word buffered = 0; count != 0; --count)
    sum += s.next_byte(buffered);
  return sum;
}

bool seldom() {
  return adds_up({scanner, scanner, scanner, scanner}, 2 * turns);
}

// Sixteen calls in a row, so 64 in all.
template <word Step> word long_winded(scheduler& s, word count) {
  word naps = 0;
  for (; count != 0; count -= 16)
    [&]<word... Ticks>(std::integer_sequence<word, Ticks...>) {
      ((naps += s.sleep(Step + Ticks) == 0), ...);
    }(std::make_integer_sequence<word, 16>());
  return naps;
}

bool many_callers() {
  return adds_up(
      {long_winded<1>, long_winded<2>, long_winded<3>, long_winded<4>},
      4 * turns);
}

} // namespace

const workload workloads[5] = {{"direct", 4 * turns, direct<&scheduler::yield>},
                               {"tail", 4 * turns, direct<&scheduler::pass>},
                               {"deep", 4 * turns, deep},
                               {"seldom", 4 * turns, seldom},
                               {"many", 4 * turns, many_callers}};

} // namespace library
