// The checks know Boost's classes, and raise no alarm over its examples or ours.
// RUN: %cxx -fweft-boost -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note
// RUN: %if thorough %{ bash %S/Inputs/no_alarm.sh %root/examples /usr/share/doc/libboost1.81-doc/examples/libs/{context,coroutine2,fiber} %}
// RUN: %cxx -fweft-boost -fsyntax-only /usr/share/doc/libboost1.81-doc/examples/libs/fiber/examples/work_sharing.cpp 2>&1 | not grep Wweft
// Wrong on purpose.

#include <boost/context/fiber.hpp>
#include <boost/coroutine2/all.hpp>
#include <boost/fiber/all.hpp>
#include <deque>

namespace fibers = boost::fibers;
using boost::context::fiber;
using coroutine = boost::coroutines2::coroutine<int>;
std::mutex mutex;

void correct(std::deque<fiber>& ready, fibers::buffered_channel<int>& channel,
             fibers::condition_variable_any& changed, fibers::promise<int>& result) {
  std::unique_lock lock(mutex);
  ready.push_back(fiber([](fiber&& caller) { return std::move(caller); }));
  ready.erase(ready.begin());
  channel.try_push(1);
  changed.wait(lock);
  changed.notify_all();
  result.set_value(1);
  for (int n : coroutine::pull_type([](coroutine::push_type& yield) { yield(1); }))
    (void)n;
}

void blocks(fiber& other, fibers::buffered_channel<int>& channel, fibers::mutex& friendly,
            fibers::future<int>& result, fibers::fiber& child, coroutine::push_type& yield) {
  std::lock_guard guard(mutex);
  std::move(other).resume();      // expected-warning {{can suspend}}
  boost::this_fiber::yield();     // expected-warning {{can suspend}}
  channel.push(1);                // expected-warning {{can suspend}}
  std::lock_guard both(friendly); // expected-warning {{can suspend}}
  result.get();                   // expected-warning {{can suspend}}
  child.join();                   // expected-warning {{can suspend}}
  yield(1);                       // expected-warning {{can suspend}}
  boost::this_fiber::sleep_for(std::chrono::seconds(1)); // expected-warning {{can suspend}}
}
