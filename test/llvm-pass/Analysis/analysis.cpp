// RUN: %cxx -O0 -S -emit-llvm %s -o %t.ll -Rpass-analysis=weft -Xclang -verify
// RUN: %cxx -O2 -S -emit-llvm %s -o /dev/null -Rpass-analysis=weft -Xclang -verify -fno-inline
// RUN: FileCheck %s < %t.ll --implicit-check-not=llvm.global.annotations

[[weft::can_suspend]] void declared();
[[weft::no_suspend]] void promised();
void opaque();

// CHECK-DAG: define {{.*}}directPv({{.*}} [[CAN:#[0-9]+]] !dbg
// CHECK-DAG: attributes [[CAN]] = {{.*}}"can-suspend"
void direct(void* to) {
  // expected-remark@+1 {{'direct(void*)' can suspend through '__weft_resume_with_v1'}}
  __builtin_fiber_resume_with(to, nullptr, nullptr);
}

// CHECK-DAG: define {{.*}}provedi({{.*}} [[CANNOT:#[0-9]+]] !dbg
// CHECK-DAG: attributes [[CANNOT]] = {{.*}}"cannot-suspend"
void proved(int n) { n ? proved(n - 1) : promised(); }

// CHECK-DAG: define {{.*}}unknownv({{.*}} [[NEITHER:#[0-9]+]] !dbg
// CHECK-DAG: attributes [[NEITHER]] = { {{[a-z ]*}} "frame-pointer"
void unknown() { opaque(); }

// expected-remark@+1 {{'marked()' can suspend, as its declaration says}}
[[weft::can_suspend]] void marked() {}

void even(int n);
// expected-remark@+1 {{'odd(int)' can suspend through 'declared()'}}
void odd(int n) { n ? even(n - 1) : declared(); }
// expected-remark@+1 {{'even(int)' can suspend through 'odd(int)'}}
void even(int n) { odd(n); }

struct flusher {
  // expected-remark@+1 {{'flusher::~flusher()' can suspend}}
  ~flusher() { declared(); }
};
// expected-remark@+1 {{'scoped()' can suspend through 'flusher::~flusher()'}}
void scoped() { const flusher local; }

// expected-remark@+1 {{can suspend through an indirect call of 'scoped()'}}
static void call_back(void (*f)()) { f(); }
// expected-remark@+1 {{'passes()' can suspend through 'call_back}}
void passes() { call_back(scoped); }

static void (*const table[])() = {unknown, scoped};
// expected-remark@+1 {{'by_index(int)' can suspend through an indirect call}}
void by_index(int i) { table[i](); }

struct operations {
  void (*fast)();
  void (*slow)();
} chosen = {unknown, scoped};
void fast() { chosen.fast(); }
// expected-remark@+1 {{'slow()' can suspend through an indirect call}}
void slow() { chosen.slow(); }

void (*only_named())() { return scoped; }
