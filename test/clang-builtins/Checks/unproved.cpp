// -Wweft-unproved knows which library functions run none of the program's code.
// RUN: %cxx -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note -Wweft-unproved
// Wrong on purpose.

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <sys/stat.h>
#include <unistd.h>
#include <vector>

[[weft::can_suspend]] void yield();
std::mutex mutex;

[[weft::no_suspend]] void leaves(std::vector<std::string>& names, std::map<int, int>& table) {
  std::lock_guard guard(mutex);
  names.push_back(std::to_string(std::time(nullptr)) + std::getenv("HOME"));
  table[getpid()] = std::fflush(stdout) + mkdir("a", 0);
  delete new int;
  if (names.empty())
    throw std::runtime_error("no names");
}

[[weft::no_suspend]] void others(int (*order)(const void*, const void*)) {
  std::qsort(&order, 0, 1, order); // expected-warning {{cannot prove that 'qsort'}}
  std::cout.flush();                // expected-warning {{cannot prove}}
  [[clang::suppress]] std::cout.flush();
  [[clang::suppress]] yield();
}
