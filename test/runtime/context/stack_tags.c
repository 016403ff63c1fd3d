// Where HWASan tags locals, they keep their tags until the stack is released.
// Skipped elsewhere, because only there does it tag locals. The runtime is GCC's.
// REQUIRES: aarch64
// RUN: cd %build/lib %if !native %{ && cd weft/aarch64-linux-gnu %}
// RUN: %cc -DSWAP -c %s -o %t.o
// RUN: aarch64-linux-gnu-gcc -fsanitize=hwaddress -I%build/include %s %t.o libweft.a -o %t
// RUN: %run %t 2>&1 | count 0

#include <stdlib.h>
#include <weft/context.h>

void swap(void** save, void* target);

#ifdef SWAP
// Not optimised, so it injects its store.
void swap(void** save, void* target) { weft_context_swap(save, target); }
#else
// The handle is where Boost keeps the record with which it ends a fiber.
static struct task {
  char stack[1 << 16];
  char gap[64];
  void* handle;
}* task;
static void* home;

static void touch(volatile char* memory, size_t size) {
  for (size_t i = 0; i < size; i += 16)
    memory[i] = 0;
}

static void entry(void* from, void* data) {
  (void)from, (void)data;
  for (char local[96];; swap(&task->handle, home))
    touch(local, sizeof local);
}

int main(void) {
  task = malloc(sizeof *task);
  // A tag may match by chance.
  for (int life = 0; life != 4; ++life) {
    task->handle = weft_context_make(task->stack, sizeof task->stack, entry);
    swap(&home, task->handle);
    swap(&home, task->handle);
    weft_context_release(task->stack, sizeof task->stack);
    touch(task->stack, sizeof task->stack);
  }
  free(task);
}
#endif
