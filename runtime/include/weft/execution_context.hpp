// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Contexts with shared handles and parents, after N4397. See
// docs/interfaces.md.

#ifndef WEFT_EXECUTION_CONTEXT_HPP
#define WEFT_EXECUTION_CONTEXT_HPP

#include <weft/detail/launch_unwindable.hpp>

namespace weft::inline v2 {

class execution_context {
public:
  execution_context(const execution_context& other) noexcept
      : execution_context(other.block_) {}
  execution_context(execution_context&& other) noexcept
      : block_(std::exchange(other.block_, nullptr)) {}

  execution_context& operator=(execution_context other) noexcept {
    std::swap(block_, other.block_);
    return *this;
  }

  ~execution_context() {
    if (block_ != nullptr && --block_->handles == 0)
      abandon(block_);
  }

  static execution_context current() { return execution_context(&running()); }

  // Resumes this context, whose parent the caller becomes.
  WEFT_DETAIL_INLINE execution_context& operator()() {
    block& self = running();
    if (WEFT_CHECKS && (block_ == nullptr || block_->suspended == nullptr))
      detail::fail("cannot resume an execution_context that is running, has "
                   "ended or was moved from");
    block& target = *block_;
    if (target.parent != &self) [[unlikely]]
      target.set_parent(&self);
    void* const handle = std::exchange(target.suspended, nullptr);
    // With no handle left, nothing could resume the caller.
    if (self.handles == 0 && self.heir == nullptr) [[unlikely]] {
      self.heir = &target;
      detail::unwind_to(handle, nullptr);
    }

    running_ = &target;
    const detail::transfer t = detail::switch_to(handle, &self, nullptr);
    if (!arrive(t) && self.error) [[unlikely]]
      std::rethrow_exception(std::exchange(self.error, nullptr));
    return *this;
  }

  explicit operator bool() const noexcept {
    return block_ != nullptr && !block_->has_ended;
  }
  bool operator!() const noexcept { return !static_cast<bool>(*this); }

  bool operator==(const execution_context&) const noexcept = default;

private:
  template <stack_allocator Allocator, std::invocable F>
  friend execution_context resumable(Allocator hint, F body);

  // A parent is not kept running by its children, or two contexts that had
  // resumed each other would never be unwound. Only its block is.
  struct block {
    void* suspended = nullptr;
    block* parent = nullptr;
    block* heir = nullptr; // While it is unwound: who runs next.
    std::exception_ptr error;
    unsigned handles = 0;
    unsigned users = 1; // Its children, its fiber, and one for all its handles.
    bool has_started = false;
    bool has_ended = false;

    void set_parent(block* to) noexcept {
      if (to != nullptr)
        ++to->users;
      if (block* const old = std::exchange(parent, to))
        old->release();
    }
    void release() noexcept {
      if (--users == 0)
        delete this;
    }
  };

  explicit execution_context(block* b) noexcept : block_(b) {
    if (b != nullptr && b->handles++ == 0)
      ++b->users;
  }

  static block& root() {
    struct owner {
      execution_context handle{new block{.error = {}, .users = 0}};
      ~owner() {
        handle.block_->has_ended = true;
        handle.block_->set_parent(nullptr);
      }
    };
    static thread_local const owner thread;
    return *thread.handle.block_;
  }

  WEFT_DETAIL_INLINE static block& running() {
    if (running_ == nullptr) [[unlikely]]
      running_ = &root();
    return *running_;
  }

  // Stores the handle of the context that resumed us, unless that has ended.
  WEFT_DETAIL_INLINE static bool arrive(detail::transfer t) noexcept {
    if (t.from != nullptr)
      static_cast<block*>(t.data)->suspended = t.from;
    return t.from != nullptr;
  }

  [[gnu::noinline]] static void abandon(block* b) {
    if (void* const handle =
            b->has_ended ? nullptr : std::exchange(b->suspended, nullptr)) {
      if (b->has_started) {
        b->heir = std::exchange(running_, b);
        detail::unwind(handle);
      } else {
        detail::switch_to(handle, nullptr, nullptr);
      }
    }
    b->release();
  }

  template <class F>
  static void* run(block& self, F& body, detail::transfer t) {
    const detail::scope_exit end{[&]() noexcept {
      if (self.heir != nullptr)
        running_ = self.heir;
      self.has_ended = true;
      self.set_parent(nullptr);
      self.release();
    }};
    if (t.data == nullptr) // Abandoned before it started.
      return t.from;
    self.has_started = true;
    arrive(t);
    return detail::run_unwindable([&] {
      std::exception_ptr error =
          detail::capture_unless_unwound([&] { body(); });
      block& next = self.parent->suspended ? *self.parent : root();
      next.error = std::move(error);
      running_ = &next;
      return std::exchange(next.suspended, nullptr);
    });
  }

  static inline constinit thread_local block* running_ = nullptr;
  block* block_;
};

// N4397's `[captures]() resumable(hint) { body }`.
template <stack_allocator Allocator, std::invocable F>
execution_context resumable(Allocator hint, F body) {
  auto block = std::make_unique<execution_context::block>();
  block->suspended = detail::launch_entry(
      std::move(hint), [self = block.get(), body = std::move(body)](
                           void* from, void* data) mutable {
        return execution_context::run(*self, body, {from, data});
      });
  return execution_context(block.release());
}

} // namespace weft::inline v2

#endif // WEFT_EXECUTION_CONTEXT_HPP
