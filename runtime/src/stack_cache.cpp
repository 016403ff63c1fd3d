// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "stack_cache.h"

#include <pthread.h>

namespace weft::detail {
namespace {

// A key's destructor runs after those of thread_local objects, which may still
// use fibers.
pthread_key_t exit_key;
bool has_exit_key = false;

} // namespace

bool stack_cache::open() noexcept {
  if (was_opened_)
    return false;
  was_opened_ = true;

  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(
      &once, [] { has_exit_key = pthread_key_create(&exit_key, close) == 0; });
  if (!has_exit_key || pthread_setspecific(exit_key, this) != 0)
    return false;
  room_ = capacity;
  return true;
}

void stack_cache::close(void* cache) noexcept {
  auto& self = *static_cast<stack_cache*>(cache);
  while (self.first_ != nullptr)
    unmap_stack(self.take());
  self.room_ = 0;
}

} // namespace weft::detail
