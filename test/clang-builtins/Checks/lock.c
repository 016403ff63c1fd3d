// RUN: weft-clang -std=gnu11 -fsyntax-only %s -Xclang -verify -Xclang -verify-ignore-unexpected=note
// Wrong on purpose.

#include <errno.h>
#include <pthread.h>
#include <threads.h>
#include <weft/context.h>

struct queue {
  pthread_mutex_t mutex;
  pthread_rwlock_t readers;
  mtx_t standard;
  void *own, *next;
} global;

static void yield(void) { weft_context_swap(&global.own, global.next); }
static void enter(struct queue* q) { pthread_mutex_lock(&q->mutex); }
static void leave(struct queue* q) { pthread_mutex_unlock(&q->mutex); }

void posix(struct queue* q) {
  enter(q);
  yield(); // expected-warning {{'yield' can suspend while the thread mutex 'mutex' is locked}}
  leave(q);
  while (pthread_mutex_trylock(&q->mutex) == EBUSY)
    yield();
  pthread_mutex_unlock(&q->mutex);
  int error;
  if ((error = pthread_rwlock_rdlock(&q->readers)) != 0)
    yield();
  else
    yield(); // expected-warning {{'readers' is locked}}
  pthread_rwlock_unlock(&q->readers);
  if (pthread_mutex_lock(&q->mutex) < 0)
    return yield();
  pthread_mutex_unlock(&q->mutex);
  if (mtx_trylock(&q->standard) == thrd_success)
    yield(); // expected-warning {{'standard' is locked}}
}

void once(void) {
  static pthread_once_t flag = PTHREAD_ONCE_INIT;
  pthread_once(&flag, yield); // expected-warning {{while 'pthread_once' runs it}}
}
