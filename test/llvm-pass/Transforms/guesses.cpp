// An indirect call whose one likely callee can suspend gets a direct path.
// DEFINE: %{remarks} = %cxx -O2 %s -o %t -Rpass=weft -Rpass-missed=weft -fno-caret-diagnostics
// RUN: %{remarks} -S -emit-llvm 2>&1 | FileCheck %s --check-prefixes=CHECK,FILE
// RUN: FileCheck %s --check-prefix=IR < %t
// RUN: %{remarks} -flto -fPIC -shared -fvisibility=protected 2>&1 | FileCheck %s --check-prefixes=CHECK,LTO

extern void* other;

[[gnu::always_inline]] inline void leave() {
  other = __builtin_fiber_resume_with(other, nullptr, nullptr).from;
}

struct backend {
  virtual void swap(int) = 0;
  virtual void wait(long) = 0;
};
struct fibers : backend {
  void swap(int) override;
  void wait(long) override;
};
struct threads : backend {
  void wait(long) override;
};
[[gnu::noinline]] void fibers::swap(int) { leave(); }
void fibers::wait(long) { leave(); }
void threads::wait(long) { other = nullptr; }

// Only the whole program shows that no other class has such a function there.
// FILE-DAG: :[[#@LINE+2]]:{{.*}} call hides 'fibers::swap(int)', which can suspend, from 'by_class(backend&)' and its callers: other files may have other callees; use -flto
// LTO-DAG: :[[#@LINE+1]]:{{.*}} direct path to 'fibers::swap(int)'
void by_class(backend& b) { b.swap(1); }

// LTO-DAG: :[[#@LINE+1]]:{{.*}} call hides 'fibers::wait(long)'{{.*}} it may also reach 'threads::wait(long)'
void by_two_classes(backend& b) { b.wait(1); }

struct operations {
  void (*close)(char);
  void (*park)(char);
};
[[gnu::noinline]] static void park(char) { leave(); }
static void close(char) { other = nullptr; }
void fill(operations& table) { table.park = park; }
void fill_other(operations& table) { table.close = close; }

// CHECK-DAG: :[[#@LINE+8]]:{{.*}} direct path to 'park(char)'
// IR-LABEL: define {{.*}}by_field
// IR:         [[SAME:%.*]] = icmp eq ptr [[POINTER:%.*]], @_ZL4parkc
// IR-NEXT:    br i1 [[SAME]], {{.*}} !prof
// IR:         call void @_ZL4parkc(
// IR:         call void [[POINTER]](
// IR-LABEL: define {{.*}}by_other_field
// IR-NOT:     call void @
void by_field(const operations& table) { table.park(1); }

void by_other_field(const operations& table) { table.close(1); }
// IR: ret void
