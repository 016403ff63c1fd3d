// weft::generator with the libraries' range adaptors, and where std::generator
// would be used.
// Skipped for other targets, since nothing here depends on the target.
// REQUIRES: native
// RUN: %cxx -fsanitize=address %s -o %t && %t
// RUN: %cxx -std=c++23 -stdlib=libc++ -O1 -fweft-elide %s -o %t && %t
// RUN: %if thorough %{ %cxx -O2 -fweft-compact %s -o %t && %t %}

#include "check.hpp"

#include <algorithm>
#include <any>
#include <string_view>
#include <vector>
#include <weft/generator.hpp>

namespace views = std::views;
using numbers = weft::generator<int>;
using list = std::vector<int>;

static numbers up_to(int last) {
  return numbers(
      [=](auto& yield) { yield(weft::elements_of(views::iota(1, last + 1))); });
}

static list all(auto&& range) {
  list result;
  for (auto&& n : range)
    result.push_back(n);
  return result;
}

static void adaptors() {
  auto is_odd = [](int n) { return n % 2 != 0; };
  auto twin = [](int n) { return std::pair(n, -n); };
  auto first = [](auto&& range) { return *range.begin(); };
  CHECK(all(up_to(5) | views::filter(is_odd) | views::drop(1)) == list{3, 5});
  CHECK(all(up_to(5) | views::drop_while(is_odd) | views::take(2)) ==
        list{2, 3});
  CHECK(all(up_to(5) | views::take_while(is_odd) | views::all) == list{1});
  CHECK(all(up_to(2) | views::transform(twin) | views::values) == list{-1, -2});
  CHECK(all(up_to(2) | views::transform(twin) | views::keys) == list{1, 2});
  CHECK(all(up_to(3) | views::transform(up_to) | views::join) ==
        list{1, 1, 2, 1, 2, 3});
  CHECK(all(up_to(5) | views::lazy_split(3) | views::transform(first)) ==
        list{1, 4});
  weft::generator<numbers> nested([](auto& yield) {
    for (const int n : {2, 0, 1})
      yield(up_to(n));
  });
  CHECK(all(std::move(nested) | views::join) == list{1, 2, 1});
  auto common = up_to(3) | views::common;
  CHECK(list(common.begin(), common.end()) == list{1, 2, 3});
  numbers named = up_to(9);
  CHECK(all(views::counted(named.begin(), 2)) == list{1, 2});
  CHECK(all(std::ranges::ref_view(named) | views::take(2)) == list{3, 4});
  CHECK(*std::ranges::find(named, 8) == 8);

#if __cplusplus > 202002L
  auto add = [](int a, int b) { return a + b; };
  CHECK((up_to(2) | views::as_rvalue | std::ranges::to<list>()) == list{1, 2});
  CHECK(all(views::zip(up_to(2), up_to(9)) | views::elements<1>) == list{1, 2});
  CHECK(all(views::zip_transform(add, up_to(2), up_to(9))) == list{2, 4});
  CHECK(all(up_to(2) | views::transform(up_to) | views::join_with(0)) ==
        list{1, 0, 1, 2});
  CHECK(all(numbers([](auto& yield) {
          yield(std::ranges::elements_of(up_to(2)));
        })) == list{1, 2});
  weft::generator<std::any> things(
      [](auto& yield) { yield(std::ranges::elements_of(up_to(2))); });
  CHECK(std::ranges::distance(things) == 2);
#endif
}

static void reference_and_value_types() {
  using words = weft::generator<std::string_view, std::string>;
  static_assert(std::is_same_v<std::ranges::range_value_t<words>, std::string>);
  words one([](auto& yield) { yield(std::string(50, 'x')); });
  CHECK(*one.begin() == std::string(50, 'x'));

  std::string kept = "kept";
  for (std::string&& s :
       weft::generator<std::string&&>([&](auto& yield) { yield(kept); }))
    s.clear();
  CHECK(kept == "kept");
  list three{1, 2, 3};
  for (int& n : weft::generator<int&>(
           [&](auto& yield) { yield(weft::elements_of(three)); }))
    n = 0;
  CHECK(three == list(3));
}

static void iterators_survive_moves_but_not_drops() {
  std::vector<numbers> sources;
  std::vector<numbers::iterator> heads;
  for (int n = 1; n != 10; ++n)
    heads.push_back(sources.emplace_back(up_to(n)).begin());
  int sum = 0;
  for (numbers::iterator& at : heads)
    for (; at != std::default_sentinel; ++at)
      sum += *at;
  CHECK(sum == 165);

  numbers g = up_to(3);
  auto at = g.begin();
  g = up_to(3);
  CHECK(test::terminates([&] { test::opaque(at == g.end()); }, "assigned to"));
  CHECK(test::terminates([&] { test::opaque(*at); }, "destroyed"));
  CHECK(test::terminates([&] { ++at; }, "destroyed"));
  CHECK(test::terminates([] { ++numbers::iterator(); }, "no generator"));
  g = numbers([&](auto&) { ++g.begin(); });
  CHECK(test::terminates([&] { g.begin(); }, "is running"));
}

static void a_generator_may_go_while_it_runs() {
  struct reader {
    numbers source;
    numbers::iterator at;
  };
  auto own = std::make_unique<reader>();
  own->source = numbers([&, c = test::counted()](auto& yield) {
    yield(1);
    own.reset();
    yield(2);
  });
  own->at = own->source.begin();
  ++own->at;
  CHECK(test::counted::alive == 0);

  // Only its own producer can end it early without making its iterators stale.
  numbers g;
  g = numbers([&](auto& yield) {
    yield(1);
    g = {};
    yield(2);
  });
  CHECK(all(g) == list{1});
  g = numbers(
      [&](auto& yield) { numbers([&](auto&) { g = {}; }).begin(), yield(1); });
  CHECK(test::terminates([&] { all(g); }, "assigned to"));
}

int main() {
  adaptors();
  reference_and_value_types();
  iterators_survive_moves_but_not_drops();
  a_generator_may_go_while_it_runs();
}
