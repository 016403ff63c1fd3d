#include "task.hpp"

#include <boost/context/detail/fcontext.hpp>
#include <cstdlib>
#include <sanitizer/common_interface_defs.h>
#include <sanitizer/msan_interface.h>
#include <sanitizer/tsan_interface.h>

#pragma weak __sanitizer_start_switch_fiber
#pragma weak __sanitizer_finish_switch_fiber
#pragma weak __msan_start_switch_fiber
#pragma weak __msan_finish_switch_fiber
#pragma weak __tsan_create_fiber
#pragma weak __tsan_destroy_fiber
#pragma weak __tsan_get_current_fiber
#pragma weak __tsan_switch_to_fiber

namespace ctx = boost::context::detail;

static void start(void** fake_stack, const void* bottom, std::size_t size) {
  if (__sanitizer_start_switch_fiber != nullptr)
    __sanitizer_start_switch_fiber(fake_stack, bottom, size);
  if (__msan_start_switch_fiber != nullptr)
    __msan_start_switch_fiber(bottom, size);
}

static void finish(void* fake_stack, const void** bottom, std::size_t* size) {
  if (__sanitizer_finish_switch_fiber != nullptr)
    __sanitizer_finish_switch_fiber(fake_stack, bottom, size);
  if (__msan_finish_switch_fiber != nullptr)
    __msan_finish_switch_fiber(bottom, size);
}

task::task(char* stack, std::size_t size, announcing style, void (*body)(task&))
    : inside_{nullptr, stack, size, nullptr, nullptr}, style_(style),
      body_(body) {
  if (style != announcing::never && __tsan_create_fiber != nullptr)
    inside_.tsan_context = __tsan_create_fiber(0);
  inside_.handle = ctx::make_fcontext(stack + size, size, [](auto first) {
    task& self = *static_cast<task*>(first.data);
    self.outside_.handle = first.fctx;
    self.land(self.inside_, self.outside_);
    self.body_(self);
    self.has_ended_ = true;
    self.yield();
  });
}

task::~task() { stop_announcing(); }

void task::stop_announcing() {
  if (inside_.tsan_context != nullptr)
    __tsan_destroy_fiber(inside_.tsan_context);
  inside_.tsan_context = nullptr;
  style_ = announcing::never;
}

bool task::resume() {
  if (style_ != announcing::only_on_resume) {
    jump(outside_, inside_);
    return !has_ended_;
  }
  void* fake_stack = nullptr;
  start(&fake_stack, inside_.bottom, inside_.size);
  jump(outside_, inside_);
  finish(fake_stack, &outside_.bottom, &outside_.size);
  start(&fake_stack, outside_.bottom, outside_.size);
  finish(fake_stack, nullptr, nullptr);
  return !has_ended_;
}

void task::yield() { jump(inside_, outside_); }

void task::jump(side& from, side& to) {
  if (style_ == announcing::around_jump || style_ == announcing::before_jump)
    start(has_ended_ ? nullptr : &from.fake_stack, to.bottom, to.size);
  if (style_ == announcing::before_jump)
    finish(to.fake_stack, &from.bottom, &from.size);
  if (inside_.tsan_context != nullptr) {
    if (&from == &outside_)
      from.tsan_context = __tsan_get_current_fiber();
    __tsan_switch_to_fiber(to.tsan_context, 0);
  }
  to.handle = ctx::jump_fcontext(to.handle, this).fctx;
  land(from, to);
}

void task::land(side& self, side& previous) {
  if (style_ == announcing::around_jump)
    finish(self.fake_stack, &previous.bottom, &previous.size);
  // The announcement holds.
  if (inside_.tsan_context != nullptr &&
      __tsan_get_current_fiber() != self.tsan_context)
    std::abort();
}
