// Each function here is too large for the stock inliner.
// RUN: %cxx -O2 -S %s -o - -Rpass=weft -Rpass-missed=weft 2>%t | FileCheck %s
// RUN: FileCheck %s --check-prefix=REMARK < %t
// RUN: %cxx -O2 -S %s -o - -fno-weft-can-suspend | FileCheck %s --check-prefix=OFF

void work(int);

#define BODY                                                                   \
  for (int i = 0; i != 16; i += 4)                                             \
    work(i), work(i + 1), work(i + 2), work(i + 3), work(-i), work(i* i),      \
        work(1), work(2), work(3), work(4), work(5), work(6), work(7);         \
  __builtin_fiber_resume_with(to, nullptr, nullptr)

extern "C" {

void small(void* to) { BODY; }
[[gnu::noinline]] void pinned(void* to) { BODY; }

// CHECK-LABEL: {{^}}always:
// CHECK-NOT:     small
// CHECK:         jmpq *(%rdi)
// CHECK:         jmp pinned.weft
// OFF-LABEL:   {{^}}always:
// OFF:           callq small
// REMARK-DAG: 'small' is inlined because it leads to a switch
// REMARK-DAG: 'pinned' is not inlined towards its switch: it is noinline
void always(void* to) {
  small(to);
  pinned(to);
  work(0);
}

// CHECK-LABEL: {{^}}sometimes:
// CHECK:         small
// REMARK-DAG: 'small' is not inlined towards its switch: the caller does not always
void sometimes(void* to, bool flag) {
  if (flag)
    small(to);
}

void cold(void* to) {
  if (to != nullptr) [[unlikely]] {
    BODY;
  }
}

// REMARK-DAG: 'cold' is not inlined towards its switch: it is unlikely to suspend
void calls_cold(void* to) { cold(to); }

void keep(void*);
void buffered(void* to) {
  char text[256];
  keep(text);
  BODY;
}

struct bulk {
  char bytes[256];
} some_bulk;
void take(bulk);
void passes_bulk(void* to) {
  take(some_bulk);
  BODY;
}

using lanes [[gnu::vector_size(128)]] = int;
lanes some_lanes;
void holds(void* to) {
  const lanes kept = some_lanes;
  BODY;
  some_lanes += kept;
}

void realigns(void* to) {
  alignas(32) char text[8];
  keep(text);
  BODY;
}

// Nothing shows that `work` does not call this again.
// CHECK-LABEL: {{^}}stays_small:
// CHECK:         buffered
// CHECK:         passes_bulk
// CHECK:         holds
// CHECK:         realigns
// REMARK-DAG: 'holds' is not inlined towards its switch: its live values would
// REMARK-DAG: 'buffered' is not inlined towards its switch: its locals would
// REMARK-DAG: 'passes_bulk' is not inlined towards its switch: its locals would
void stays_small(void* to) {
  work(0);
  buffered(to);
  passes_bulk(to);
  holds(to);
  realigns(to);
  work(0);
}
}
