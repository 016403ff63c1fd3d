// Random sequences of operations on the interfaces, and what a plain model says
// that they do. Each operation is carried out by whichever actor is running.

#ifndef WEFT_TEST_SCRIPT_HPP
#define WEFT_TEST_SCRIPT_HPP

#include <algorithm>
#include <array>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

inline constexpr int slot_count = 4;
inline constexpr int script_length = 32;
inline constexpr int nobody = -1;

enum class kind : std::uint8_t {
  generator,
  continuation,
  context,
  fiber,
  task
};

// What an actor does with the exception that is to unwind it.
enum class manner : std::uint8_t { rethrow, swallow, keep, replace, retry };

enum class verb : std::uint8_t {
  make,
  resume,
  yield,
  yield_outer, // A generator suspends the actor that runs it.
  raise,
  leave,
  drop,
  move,
  adopt, // The handle becomes a local of the running actor.
};

// An actor is known by the index of the operation that made it.
struct operation {
  verb what;
  int slot, other_slot;
  kind interface;
  manner reaction;
  bool variant; // Another allocator, or another way to drop.
};
using script = std::array<operation, script_length>;

inline script make_script(unsigned seed) {
  using enum verb;
  static constexpr verb odds[] = {
      make,   make,   make,   make,  resume, resume, resume,      resume,
      resume, resume, resume, yield, yield,  yield,  yield_outer, yield_outer,
      raise,  leave,  drop,   drop,  move,   adopt};
  std::mt19937 random(seed);
  auto below = [&](std::size_t n) { return static_cast<int>(random() % n); };
  script result;
  for (operation& op : result)
    op = {odds[below(std::size(odds))],
          below(slot_count),
          below(slot_count),
          static_cast<kind>(below(7) % 6 % 5),
          static_cast<manner>(below(5)),
          below(2) == 0};
  return result;
}

enum class news : std::uint8_t {
  not_made,
  started,
  not_sent,
  interrupted,
  left,     // Its outermost frame has gone.
  received, // The next four are what its resumer sees.
  lost,
  ended,
  threw,
  captures, // How many actors still have theirs.
};

struct event {
  news what;
  int actor, value;
  bool operator==(const event&) const = default;
};

// The operation during which a fault was injected, if any.
struct fault {
  int at = nobody;
  bool before_switch = false;
};

class model {
public:
  model(const script& ops, fault injected) : ops_(ops), fault_(injected) {
    slots_.fill(nobody);
    for (now_ = 0; now_ != script_length; ++now_) {
      step(ops[now_]);
      note(news::captures, nobody, captures_);
    }
    for (; !running_.empty(); ++now_) {
      finish(news::ended);
      note(news::captures, nobody, captures_);
    }
    for (int& slot : slots_)
      drop(std::exchange(slot, nobody));
  }

  std::vector<event> log;

private:
  enum class phase : std::uint8_t { unstarted, suspended, running, ended };
  struct actor {
    phase state = phase::unstarted;
    bool is_orphan = false;
    std::vector<int> inner, locals;
  };

  void note(news what, int who, int value = 0) {
    log.push_back({what, who, value});
  }

  void step(const operation& op) {
    int& slot = slots_[op.slot];
    const bool is_idle = slot != nobody && actors_[slot].state < phase::running;
    if (op.what == verb::make && fault_.at == now_) {
      note(news::not_made, now_);
    } else if (op.what == verb::make) {
      ++captures_;
      drop(std::exchange(slot, now_));
    } else if (op.what == verb::resume && is_idle) {
      resume(slot);
    } else if (op.what == verb::drop) {
      drop(std::exchange(slot, nobody));
    } else if (op.what == verb::move) {
      drop(std::exchange(slots_[op.other_slot], std::exchange(slot, nobody)));
    } else if (running_.empty()) {
      return;
    } else if (op.what == verb::adopt && is_idle) {
      actors_[running_.back()].locals.push_back(std::exchange(slot, nobody));
    } else if (op.what == verb::yield || op.what == verb::yield_outer) {
      yield(op.what == verb::yield_outer);
    } else if (op.what == verb::raise || op.what == verb::leave) {
      finish(op.what == verb::raise ? news::threw : news::ended);
    }
  }

  void resume(int id) {
    actor& a = actors_[id];
    if (std::exchange(a.state, phase::running) == phase::unstarted)
      note(news::started, id);
    running_.push_back(id);
    for (const int inner : std::exchange(a.inner, {}))
      running_.push_back(inner);
  }

  void yield(bool outer) {
    auto first = running_.end() - 1;
    while (outer && first != running_.begin() &&
           ops_[*first].interface == kind::generator)
      --first;
    const int id = *first;
    if (fault_.at == now_ && fault_.before_switch)
      return note(news::not_sent, id);
    actor& a = actors_[id];
    a.state = phase::suspended;
    a.inner.assign(first + 1, running_.end());
    running_.erase(first, running_.end());
    if (a.is_orphan)
      drop(id);
    else
      tell_resumer(news::received, id, now_);
  }

  void finish(news how) {
    const int id = running_.back();
    running_.pop_back();
    leave(id);
    if (!actors_[id].is_orphan)
      tell_resumer(how, id);
  }

  void tell_resumer(news what, int id, int value = 0) {
    fault_.at == now_ ? note(news::lost, id) : note(what, id, value);
  }

  void leave(int id) {
    actor& a = actors_[id];
    for (; !a.locals.empty(); a.locals.pop_back())
      drop(a.locals.back());
    note(news::left, id);
    a.state = phase::ended;
    --captures_;
  }

  void drop(int id) {
    if (id == nobody)
      return;
    actor& a = actors_[id];
    if (a.state == phase::running) {
      a.is_orphan = true;
    } else if (a.state == phase::unstarted) {
      --captures_;
    } else if (a.state == phase::suspended) {
      const bool retries = a.inner.empty() &&
                           ops_[id].reaction == manner::retry &&
                           ops_[id].interface != kind::generator;
      for (int i = 0; i != (retries ? 3 : 1); ++i)
        note(news::interrupted, id);
      for (; !a.inner.empty(); a.inner.pop_back())
        leave(a.inner.back());
      leave(id);
    }
  }

  const script& ops_;
  fault fault_;
  int now_ = 0, captures_ = 0;
  std::array<actor, script_length> actors_;
  std::array<int, slot_count> slots_{};
  std::vector<int> running_;
};

#endif // WEFT_TEST_SCRIPT_HPP
