// Random sequences of operations on all five interfaces do what a plain model
// says, also when any one allocation or copy throws. The arguments are the first
// seed and the number of sequences.
// Skipped under an emulator, where AddressSanitizer does not run.
// REQUIRES: native
// RUN: %cxx -O1 -fsanitize=address,undefined -fno-sanitize-recover %s -o %t
// RUN: %t 0 10 && env ASAN_OPTIONS=detect_stack_use_after_return=0 %t 10 200
// RUN: %if thorough %{ %cxx -O2 -fweft-elide %s -o %t && %t 0 200 %}
// RUN: %if thorough %{ %cxx -O2 -fweft-compact %s -o %t && %t 0 200 %}

#include "Inputs/actors.hpp"

#include <sanitizer/common_interface_defs.h>

static int blocks;

void* operator new(std::size_t size) {
  may_fail();
  ++blocks;
  return std::malloc(size);
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  try {
    return operator new(size);
  } catch (const injected&) {
    return nullptr;
  }
}
void operator delete(void* block) noexcept {
  blocks -= block != nullptr;
  std::free(block);
}
void operator delete(void* block, const std::nothrow_t&) noexcept {
  operator delete(block);
}
void operator delete(void* block, std::size_t) noexcept {
  operator delete(block);
}

namespace {

// Carries a script out. It allocates nothing, so faults strike only Weft.
struct world {
  const script& ops;
  context home = context::current();
  int now = -1;
  fault struck{};
  std::exception_ptr kept{};
  std::array<actor, script_length> actors{};
  std::array<std::optional<handle>, slot_count> slots{};
  std::array<event, 400> log{};
  std::size_t logged = 0;
};
world* w;

void note(news what, int who, int value = 0) {
  w->log.at(w->logged++) = {what, who, value};
}

// The old content goes last, since dropping it runs code that reads the slots.
void put(std::optional<handle>& slot, std::optional<handle>& from) {
  std::optional<handle> moved = std::move(from);
  from.reset();
  const std::optional<handle> old = std::move(slot);
  slot.reset();
  if (moved)
    slot.emplace(std::move(*moved));
}

// The part of an actor that lies on its stack.
struct frame {
  actor* own;
  std::array<std::optional<handle>, 8> locals{};
  std::size_t local_count = 0;

  ~frame() {
    while (local_count != 0)
      locals[--local_count].reset();
    if (own != nullptr) {
      own->has_ended = true;
      note(news::left, own->id);
    }
  }
};
std::array<frame*, script_length> resumer_of;

void retry(actor& a) {
  const int saved = std::exchange(until_fault, -1);
  a.resumer = &w->home;
  for (int i = 0; i != 2; ++i) {
    if (test::throws<weft::unwind_exception>([&] { a.yield(token(0)); }))
      note(news::interrupted, a.id);
  }
  until_fault = saved;
}

// Returns whether the running actor is to go on.
bool yield(actor& running, actor& a) {
  const manner reaction = &a == &running ? a.origin.reaction : manner::rethrow;
  try {
    a.yield(token(w->now));
    return true;
  } catch (const injected&) {
    w->struck.before_switch = true;
    note(news::not_sent, a.id);
    return true;
  } catch (const weft::unwind_exception&) {
    note(news::interrupted, a.id);
    a.was_interrupted = true;
    if (reaction == manner::rethrow)
      throw;
    if (reaction == manner::replace)
      std::throw_with_nested(std::bad_cast());
    if (reaction == manner::keep)
      w->kept = std::current_exception();
  }
  if (reaction == manner::retry)
    retry(a);
  return false;
}

void resume_from(frame& resumer, actor& a) {
  resumer_of[a.id] = &resumer;
  a.is_running = true;
  event seen{news::ended, a.id, 0};
  try {
    if (const std::optional<int> value = resume(a))
      seen = {news::received, a.id, *value};
  } catch (const injected&) {
    seen.what = news::lost;
  } catch (const raised&) {
    seen.what = news::threw;
  }
  a.is_running = false;
  if (a.owner != nullptr)
    note(seen.what, seen.actor, seen.value);
}

void run_actor(actor& a);

void make(const operation& op) {
  actor& a = w->actors[w->now] = {w->now, op, run_actor};
  std::optional<handle> made;
  try {
    made.emplace(a);
  } catch (const std::exception&) {
    return note(news::not_made, a.id);
  }
  put(w->slots[op.slot], made);
}

// Returns whether the running actor is to go on.
bool step(frame& here, const operation& op) {
  std::optional<handle>& slot = w->slots[op.slot];
  std::optional<handle> none;
  const bool is_idle =
      slot && !slot->whose->is_running && !slot->whose->has_ended;
  if (op.what == verb::make)
    make(op);
  else if (op.what == verb::resume && is_idle)
    resume_from(here, *slot->whose);
  else if (op.what == verb::drop)
    put(slot, none);
  else if (op.what == verb::move)
    put(w->slots[op.other_slot], slot);
  else if (here.own == nullptr)
    return true;
  else if (op.what == verb::adopt && is_idle)
    put(here.locals.at(here.local_count++), slot);
  else if (op.what == verb::raise)
    throw raised();
  else if (op.what == verb::yield || op.what == verb::yield_outer) {
    actor* a = here.own;
    while (op.what == verb::yield_outer &&
           a->origin.interface == kind::generator &&
           resumer_of[a->id]->own != nullptr)
      a = resumer_of[a->id]->own;
    return yield(*here.own, *a);
  }
  return op.what != verb::leave;
}

// Past the script's end, each running actor returns.
void interpret(frame& here) {
  do {
    if (w->now >= 0)
      note(news::captures, nobody, token::captures);
    ++w->now;
  } while (w->now < script_length && step(here, w->ops[w->now]));
}

void run_actor(actor& a) {
  frame here{&a};
  note(news::started, a.id);
  interpret(here);
}

// The thread's context keeps its own block, and that of its last parent.
int settled_blocks() {
  context home = context::current();
  weft::resumable(weft::fixedsize(4096), [&] { home(); })();
  return blocks;
}

// Returns whether the fault struck.
bool check(unsigned seed, const script& ops, int fault_number) {
  const int blocks_before = settled_blocks();
  bool has_struck = false;
  {
    world own{ops};
    w = &own;
    until_fault = fault_number;
    frame main{nullptr};
    interpret(main);
    until_fault = -1;
    for (std::optional<handle>& slot : own.slots)
      slot.reset();

    const model expected(ops, own.struck);
    const auto [got, wanted] = std::ranges::mismatch(
        std::span(own.log).first(own.logged), expected.log);
    if (&*got != &own.log[own.logged] || wanted != expected.log.end()) {
      std::fprintf(stderr, "seed %u, fault %d: event %td differs\n", seed,
                   fault_number, wanted - expected.log.begin());
      std::exit(1);
    }
    has_struck = own.struck.at != nobody;
  }
  CHECK(token::alive == 0 && counted_stacks::in_use == 0 &&
        settled_blocks() == blocks_before);
  return has_struck;
}

} // namespace

int main(int argc, char** argv) {
  CHECK(argc == 3);
  const unsigned first = std::stoul(argv[1]);
  const unsigned count = std::stoul(argv[2]);
  on_fault = [] { w->struck.at = w->now; };
  static unsigned seed;
#if __has_feature(address_sanitizer)
  __sanitizer_set_death_callback(
      [] { std::fprintf(stderr, "in seed %u\n", seed); });
#endif
  long runs = 0;
  for (seed = first; seed != first + count; ++seed) {
    const script ops = make_script(seed);
    // The last run has no fault.
    for (int fault_number = 0; ++runs, check(seed, ops, fault_number);)
      ++fault_number;
  }
  CHECK(runs > 10L * count);
  std::printf("%u sequences agree, in %ld runs\n", count, runs);
}
