// A small library on raw fcontext, which may announce its switches to whichever
// sanitizer is there.

#ifndef WEFT_TEST_TASK_HPP
#define WEFT_TEST_TASK_HPP

#include <cstddef>

enum class announcing : char {
  never,
  around_jump,
  before_jump,    // Starts and finishes before it jumps.
  only_on_resume, // Stays in the midst of a switch while the task runs.
};

class task {
public:
  task(char* stack, std::size_t size, announcing style, void (*body)(task&));
  task(const task&) = delete;
  ~task();

  // Returns false once the body has returned.
  bool resume();
  void yield();
  // Has the task finish with no more announcements, as a destructor that
  // unwinds it would.
  void stop_announcing();
  void start_announcing() { style_ = announcing::around_jump; }

private:
  struct side {
    void* handle;
    const void* bottom;
    std::size_t size;
    void* fake_stack;
    void* tsan_context;
  };

  void jump(side& from, side& to);
  void land(side& self, side& previous);

  side inside_, outside_{};
  announcing style_;
  void (*body_)(task&);
  bool has_ended_ = false;
};

#endif // WEFT_TEST_TASK_HPP
