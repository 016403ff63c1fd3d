// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Assertions for execution tests.

#ifndef WEFT_TEST_CHECK_HPP
#define WEFT_TEST_CHECK_HPP

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <fiber_context>
#include <string>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(...)                                                             \
  ((__VA_ARGS__) ? void() : test::failed(__FILE__, __LINE__, #__VA_ARGS__))

using std::fiber_context;

namespace test {

[[noreturn]] inline void failed(const char* file, int line, const char* what) {
  std::fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
  std::_Exit(1);
}

[[gnu::always_inline]] inline void resume(fiber_context& f) {
  f = std::move(f).resume();
}

inline fiber_context end_at_once(fiber_context&& caller) {
  return std::move(caller);
}

// Hides a value from the optimiser.
template <class T> [[gnu::always_inline]] inline T opaque(T value) {
  asm volatile("" : "+m"(value));
  return value;
}

#ifdef __cpp_exceptions
template <class Exception, class F> bool throws(F&& f) {
  try {
    f();
  } catch (const Exception&) {
    return true;
  }
  return false;
}
#endif

struct outcome {
  int status;
  std::string errors;

  [[nodiscard]] bool killed_by(int signal) const {
    return WIFSIGNALED(status) && WTERMSIG(status) == signal;
  }
  [[nodiscard]] bool exited_with(int code) const {
    return WIFEXITED(status) && WEXITSTATUS(status) == code;
  }
  [[nodiscard]] bool said(const char* words) const {
    return errors.find(words) != std::string::npos;
  }
};

// Runs `f` in a child process.
template <class F> outcome in_child(F f) {
  int ends[2];
  CHECK(pipe(ends) == 0);
  const pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) {
    const rlimit no_core{};
    setrlimit(RLIMIT_CORE, &no_core);
    dup2(ends[1], STDERR_FILENO);
    f();
    std::_Exit(0);
  }
  close(ends[1]);
  outcome result{};
  char buffer[256];
  for (ssize_t n = 0; (n = read(ends[0], buffer, sizeof buffer)) > 0;)
    result.errors.append(buffer, n);
  close(ends[0]);
  CHECK(waitpid(child, &result.status, 0) == child);
  return result;
}

// Whether `f` reaches std::terminate, having printed `words`.
template <class F> bool terminates(F f, const char* words = "") {
  const outcome result = in_child([&] {
    std::set_terminate([] { std::_Exit(77); });
    f();
  });
  return result.exited_with(77) && result.said(words);
}

// Counts its living instances.
struct counted {
  static inline int alive = 0;
  counted() { ++alive; }
  counted(const counted&) noexcept { ++alive; }
  ~counted() { --alive; }
};

} // namespace test

#endif // WEFT_TEST_CHECK_HPP
