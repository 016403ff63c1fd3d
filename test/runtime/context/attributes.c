// Wrong on purpose: each function but the first breaks its promise.
// Skipped for other targets, since only the front end runs.
// REQUIRES: native
// RUN: not %cc -Wpedantic -Werror -Wweft-unproved -fsyntax-only %s 2>&1 | FileCheck %s --implicit-check-not=error:
// RUN: %cc -E %s -o %t.i && not %cc -fsyntax-only %t.i 2>&1 | FileCheck %s
// RUN: not %cc -DBRACKETS -fweft-switch=call -fsyntax-only %s 2>&1 | FileCheck %s --implicit-check-not=error:
// RUN: gcc -std=c11 -Wall -Wpedantic -Werror -I%build/include -fsyntax-only %s

#include <weft/context.h>

#ifdef BRACKETS
#define CAN [[weft::can_suspend]]
#define USUALLY [[weft::usually_suspends]]
#define NO [[weft::no_suspend]]
#else
#define CAN WEFT_CAN_SUSPEND
#define USUALLY WEFT_USUALLY_SUSPENDS
#define NO WEFT_NO_SUSPEND
#endif

CAN void elsewhere(void);
USUALLY void waits(void);

NO void prepares(void* stack, void (*entry)(void*, void*)) {
  weft_context_make(stack, 4096, entry);
  weft_context_release(stack, 4096);
}

// CHECK: error: 'swaps' is declared {{.*}} can suspend through 'weft_context_swap'
NO void swaps(void** handle) { weft_context_swap(handle, *handle); }

// CHECK: error: 'switches' is declared {{.*}} can suspend through 'weft_context_switch'
NO void switches(void* handle) { weft_context_switch(handle, NULL); }

// CHECK: error: 'calls' is declared {{.*}} can suspend through 'elsewhere'
NO void calls(void) { elsewhere(); }

// CHECK: error: 'calls_wait' is declared {{.*}} can suspend through 'waits'
NO void calls_wait(void) { waits(); }
