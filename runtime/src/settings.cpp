// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception

#include "settings.h"

#include "keep_errno.h"
#include "process.h"
#include "report.h"

#include <charconv>
#include <cstdlib>
#include <string_view>
#include <weft/detail/fiber_abi.hpp>

namespace weft::detail {
namespace {

// Also strips the quotes and carriage returns that .env files leave in a value.
std::string_view trimmed(std::string_view text) {
  constexpr std::string_view padding = " \t\r\n\"'";
  while (!text.empty() && padding.find(text.front()) != padding.npos)
    text.remove_prefix(1);
  while (!text.empty() && padding.find(text.back()) != padding.npos)
    text.remove_suffix(1);
  return text;
}

// Not tolower(), whose answer for 'I' depends on the locale.
bool consume(std::string_view& text, std::string_view lower_case) {
  if (text.size() < lower_case.size())
    return false;
  for (std::size_t i = 0; i != lower_case.size(); ++i)
    if ((text[i] | 0x20) != lower_case[i])
      return false;
  text.remove_prefix(lower_case.size());
  return true;
}

// Zero if `text` is no unit. People who size stacks mean 1,024 by "kB".
std::size_t bytes_in(std::string_view text) {
  constexpr std::string_view prefixes[][4] = {{"kilo", "kibi", "ki", "k"},
                                              {"mega", "mebi", "mi", "m"},
                                              {"giga", "gibi", "gi", "g"}};
  const auto is_byte = [](std::string_view rest) {
    if (consume(rest, "b") && consume(rest, "yte"))
      consume(rest, "s");
    return rest.empty();
  };
  std::size_t unit = 1;
  for (const auto& spellings : prefixes) {
    unit *= 1024;
    for (const std::string_view prefix : spellings)
      if (std::string_view rest = text; consume(rest, prefix) && is_byte(rest))
        return unit;
  }
  return is_byte(text) ? 1 : 0;
}

// Zero if `text` is not a number with an optional unit.
std::size_t parse_size(std::string_view text) {
  consume(text, "+");
  const int base = consume(text, "0x") ? 16 : 10;
  std::size_t whole = 0;
  if (base == 16 || !text.starts_with('.')) {
    const auto [rest, error] =
        std::from_chars(text.begin(), text.end(), whole, base);
    if (error != std::errc())
      return 0;
    text.remove_prefix(rest - text.begin());
  }

  std::size_t millionths = 0;
  if (base == 10 && consume(text, "."))
    for (std::size_t weight = 100'000;
         !text.empty() && text[0] >= '0' && text[0] <= '9';
         weight /= 10, text.remove_prefix(1))
      millionths += weight * (text[0] - '0');

  const std::size_t unit = bytes_in(trimmed(text));
  if (unit == 0 || whole > SIZE_MAX / 4 / unit)
    return 0;
  return whole * unit + millionths * unit / 1'000'000;
}

} // namespace

void read_settings(process_state& into) noexcept {
  const keep_errno kept;
  const char* const text = secure_getenv("WEFT_STACK_SIZE");
  if (text == nullptr || *text == '\0')
    return;
  if (const std::size_t size = parse_size(trimmed(text));
      size >= min_stack_size)
    into.default_stack_size = size;
  else
    report({"ignoring WEFT_STACK_SIZE=", text,
            ": expected at least 1024 bytes, written like 65536, 512K or 1.5 "
            "MiB"});
}

} // namespace weft::detail
