// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Calls that wait. The devices are imaginary, and ready after one turn.

#include "scheduler.hpp"

#include <cerrno>

namespace library {

int scheduler::wait_for(int event) {
  REQUIRE(event >= 0, -EINVAL);
  if (const int error = yield())
    return error;
  events_ += event;
  return 0;
}

long scheduler::read(int descriptor, word& value) {
  REQUIRE(descriptor < 1024, -EBADF);
  if (const int error = wait_for(descriptor))
    return error;
  value = pipe_;
  return sizeof value;
}

long scheduler::write(int descriptor, word value) {
  REQUIRE(descriptor < 1024, -EBADF);
  if (const int error = wait_for(descriptor))
    return error;
  pipe_ = value;
  return sizeof value;
}

int scheduler::sleep(word ticks) {
  REQUIRE(ticks != 0, -EINVAL);
  const int error = wait_for(static_cast<int>(ticks % 8));
  clock_ += ticks;
  return error;
}

int scheduler::lock(int& holders) {
  REQUIRE(holders >= 0, -EDEADLK);
  const int error = wait_for(holders % 2);
  ++holders;
  return error;
}

word scheduler::next_byte(word& buffered) {
  if (buffered == 0) {
    wait_for(1);
    buffered = 1000;
  }
  return --buffered % 2;
}

} // namespace library
