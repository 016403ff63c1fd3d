// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Switches for a long time on two threads, with random exceptions, injections
// and new fibers, compact and on stacks, under a fast timer whose handler
// unwinds.

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <fiber_context>
#include <fstream>
#include <sys/time.h>
#include <thread>
#include <unwind.h>
#include <weft/stack.hpp>

namespace {

using std::fiber_context;
using word = unsigned long;

std::atomic<word> signals;

void require(bool holds, const char* what) {
  if (!holds) {
    std::fprintf(stderr, "soak: %s\n", what);
    std::abort();
  }
}

long resident_kib() {
  long pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * (sysconf(_SC_PAGESIZE) / 1024);
}

void on_timer(int) {
  // libgcc cannot unwind its own last steps towards a landing pad.
  if (std::uncaught_exceptions() != 0)
    return;
  const auto reason = _Unwind_Backtrace(
      [](_Unwind_Context*, void*) { return _URC_NO_REASON; }, nullptr);
  require(reason == _URC_END_OF_STACK, "a backtrace failed");
  ++signals;
}

class crowd {
public:
  explicit crowd(word seed) : state_(seed) {}

  void run(word switches) {
    for (word done = 0; done < switches; done += 2) {
      const word dice = roll();
      member& m = members_[dice % std::size(members_)];
      if (!m.fiber)
        m.fiber = make(m, (dice >> 8 & 1) != 0);
      else if ((dice >> 8 & 4095) == 0)
        m.stop = true;
      resume(m, dice);
    }
    for (member& m : members_)
      for (m.stop = true; m.fiber;)
        resume(m, 1);
    require(sent_ == received_, "the checksums differ");
  }

private:
  struct member {
    fiber_context fiber;
    fiber_context* caller = nullptr; // Set while it can catch.
    bool stop = false;
  };

  word roll() {
    state_ = state_ * 6364136223846793005UL + 1442695040888963407UL;
    return state_ >> 24;
  }

  fiber_context make(member& m, bool is_compact) {
    const auto entry = [this, &m](fiber_context&& caller) {
      return live(m, caller);
    };
    return is_compact ? weft::make_fiber(weft::compact, entry)
                      : fiber_context(entry);
  }

  void resume(member& m, word dice) {
    sent_ += mail_ = dice;
    if ((dice >> 22 & 4095) == 0 && m.caller != nullptr)
      m.fiber = std::move(m.fiber).resume_with([&](fiber_context&& f) {
        *m.caller = std::move(f);
        throw word{mail_};
        return fiber_context();
      });
    else if ((dice >> 22 & 7) == 0)
      m.fiber = std::move(m.fiber).resume_with(
          [](fiber_context&& f) { return std::move(f); });
    else
      m.fiber = std::move(m.fiber).resume();
    require(std::current_exception() == nullptr, "an exception escaped");
  }

  [[gnu::noinline]] static void yield(fiber_context& caller) {
    caller = std::move(caller).resume();
  }

  // Its sum is kept in locals, and twice over, until it ends.
  fiber_context live(member& m, fiber_context& caller) {
    word sum = mail_;
    double low_bits = static_cast<double>(mail_ & 255);
    word low_bits_again = mail_ & 255;
    while (!m.stop) {
      try {
        m.caller = &caller;
        // A compact fiber keeps its stack in yield(), and gives it back here.
        if ((mail_ >> 12 & 1) != 0)
          yield(caller);
        else
          caller = std::move(caller).resume();
      } catch (const word thrown) {
        m.caller = nullptr;
        yield(caller);
        sum += thrown;
      }
      sum += mail_;
      low_bits += static_cast<double>(mail_ & 255);
      low_bits_again += mail_ & 255;
    }
    require(low_bits == static_cast<double>(low_bits_again), "a value changed");
    received_ += sum;
    m.caller = nullptr;
    m.stop = false;
    return std::move(caller);
  }

  member members_[200];
  word state_, mail_ = 0, sent_ = 0, received_ = 0;
};

} // namespace

int main(int argc, char** argv) {
  const word switches =
      argc > 1 ? std::strtoul(argv[1], nullptr, 10) : 1'000'000'000;
  constexpr word rounds = 10;

  on_timer(0); // The unwinder's first use is not safe in a handler.
  std::signal(SIGALRM, on_timer);
  const itimerval period{{0, 100}, {0, 100}};
  setitimer(ITIMER_REAL, &period, nullptr);

  const auto start = std::chrono::steady_clock::now();
  long first = 0;
  for (word round = 0; round != rounds; ++round) {
    auto work = [&](word seed) { crowd(seed).run(switches / rounds / 2); };
    std::thread other(work, 2 * round);
    work(2 * round + 1);
    other.join();
    if (round == 0)
      first = resident_kib();
  }
  const long last = resident_kib();
  const std::chrono::duration<double> time =
      std::chrono::steady_clock::now() - start;
  std::printf("%lu switches and %lu signals in %.0f s. The checksums hold.\n"
              "Resident: %ld KiB after a tenth of them, %ld KiB at the end.\n",
              switches, signals.load(), time.count(), first, last);
  require(last - first < 2048, "memory grew");
}
