// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// A parser that pushes its words to a callback, turned into one that is pulled.

#include <cstdio>
#include <stdexcept>
#include <string_view>
#include <weft/execution_context.hpp>

namespace {

// list = '[' { letter | list } ']'
template <class Callback>
void parse_list(std::string_view& text, int depth, const Callback& found) {
  for (text.remove_prefix(1); !text.starts_with(']');)
    if (text.empty()) {
      throw std::runtime_error("a list is not closed");
    } else if (text.starts_with('[')) {
      parse_list(text, depth + 1, found);
    } else {
      found(text.front(), depth);
      text.remove_prefix(1);
    }
  text.remove_prefix(1);
}

} // namespace

int main() {
  char letter = 0;
  int level = 0;
  auto reader = weft::execution_context::current();
  auto parser = weft::resumable(weft::segmented(1024), [&] {
    std::string_view text = "[a[b[c]]d";
    parse_list(text, 1, [&](char c, int depth) {
      letter = c;
      level = depth;
      reader();
    });
  });

  try {
    while (parser())
      std::printf("%c%d\n", letter, level);
  } catch (const std::runtime_error& error) {
    std::puts(error.what());
  }
}
