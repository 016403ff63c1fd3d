// Boost.Fiber's prebuilt scheduler moves recompiled fibers between two threads,
// wherever its libraries stand on the link line.
// RUN: %cxx -O2 -fweft-boost -c %s -o %t.o
// RUN: weft-clang++ -fweft-boost %t.o -lboost_fiber -lboost_context -o %t && %t
// RUN: weft-clang++ -fweft-boost -lboost_context %t.o -lboost_fiber -fuse-ld=lld -o %t && %t
// RUN: weft-clang++ -fweft-boost %t.o -Wl,-Bstatic -lboost_fiber -lboost_context -lboost_filesystem -Wl,-Bdynamic -o %t && %t
// RUN: weft-clang++ -fweft-boost -fsanitize=address %t.o -lboost_fiber -lboost_context -o %t && %t 2>&1 | count 0
//
// The two contracts never run together.
// RUN: not weft-clang++ %t.o -lboost_fiber -lboost_context -o %t 2>&1 | grep link_with_fweft_boost
// RUN: echo '#include <boost/context/fiber.hpp>' | %cxx -fweft-boost -fPIC -shared -x c++ - -o %t.so
// RUN: echo 'int main() {}' | clang++ -x c++ - -x none -Wl,--no-as-needed -lboost_context %t.so -o %t
// RUN: not --crash %t 2>&1 | grep "cannot share a process with Boost.Context's own switch"

#include "check.hpp"

#include <atomic>
#include <boost/fiber/algo/work_stealing.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/future.hpp>
#include <boost/fiber/operations.hpp>
#include <thread>

namespace fibers = boost::fibers;

static thread_local pid_t cached_id;

static void join_pool() {
  cached_id = gettid();
  fibers::use_scheduling_algorithm<fibers::algo::work_stealing>(2);
}

int main() {
  fibers::promise<void> done;
  std::thread helper([&] {
    join_pool();
    done.get_future().wait();
  });
  join_pool();

  std::atomic<int> moves = 0;
  std::vector<fibers::fiber> all(50);
  for (fibers::fiber& f : all)
    f = fibers::fiber([&] {
      // A thread steals only when idle, which takes longer naps if it is slow.
      for (int nap = 50; moves < 20; nap += 50) {
        const pid_t before = cached_id;
        boost::this_fiber::yield();
        CHECK(cached_id == gettid());
        moves += cached_id != before;
        if (moves < 20)
          boost::this_fiber::sleep_for(std::chrono::microseconds(nap));
        moves += cached_id != before;
      }
    });
  for (fibers::fiber& f : all)
    f.join();
  done.set_value();
  helper.join();
}
