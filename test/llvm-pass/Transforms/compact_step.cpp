// A step stores what lives across its switch and returns. It loads that again
// when it is called with the switch's number in the block.
// RUN: %cxx -O2 -fweft-compact -S -emit-llvm %s -o %t.ll
// RUN: FileCheck %s < %t.ll
// RUN: FileCheck %s --check-prefix=WEIGHTS < %t.ll
// RUN: %cxx -O2 -fweft-compact -S %s -o - | FileCheck %s --check-prefix=ASM \
// RUN:   --implicit-check-not=__weft_resume --implicit-check-not=__weft_suspend \
// RUN:   --implicit-check-not=__weft_create_fiber
// RUN: %cxx -O2 -S %s -o - | FileCheck %s --check-prefix=OFF \
// RUN:   --implicit-check-not=__weft_create_block

#include <fiber_context>

long produce() noexcept;
void consume(long) noexcept;
bool more() noexcept;

// CHECK-LABEL: define {{.*}} @_Z4makev(
// CHECK: call {{.*}} @__weft_create_block_v1(ptr {{.*}}[[STEP:@".*[.]compact"]], i64 80)
//
// CHECK: define internal {{.*}} [[STEP]](ptr {{[^,]*}}[[BLOCK:%[0-9]+]],
// CHECK-NOT: alloca
// CHECK: [[PLACE:%.*]] = getelementptr {{.*}} [[BLOCK]], i64 62
// CHECK: load i16, ptr [[PLACE]]
// CHECK-DAG: [[MADE:%.*]] = {{.*}}call {{.*}} @_Z7producev()
// CHECK-DAG: store i64 [[MADE]], ptr
// CHECK-DAG: store i16 1, ptr [[PLACE]]
// CHECK-DAG: [[KEPT:%.*]] = load i64, ptr
// CHECK-DAG: call void @_Z7consumel(i64 {{.*}}[[KEPT]])
// CHECK: ret
//
// ASM-LABEL: _Z4makev:
// ASM: __weft_create_block_v1
// ASM: .compact:
// ASM-NOT: push{{.*}}%r1{{[2-5]}}
// ASM: ret
// OFF: __weft_create_fiber_v1
std::fiber_context make() {
  return std::fiber_context([](std::fiber_context&& caller) {
    const long kept = produce();
    caller = std::move(caller).resume();
    consume(kept);
    return std::move(caller);
  });
}

// The step has no loop left to show which way is the usual one.
// WEIGHTS: define internal {{.*}}make_loop{{.*}}.compact"(
// WEIGHTS: call {{.*}} @_Z4morev()
// WEIGHTS-NEXT: br i1 {{.*}}, !prof [[STAY:![0-9]+]]
// WEIGHTS: [[STAY]] = !{!"branch_weights", i32 31, i32 1}
std::fiber_context make_loop() {
  return std::fiber_context([](std::fiber_context&& caller) {
    do
      caller = std::move(caller).resume();
    while (more());
    return std::move(caller);
  });
}
