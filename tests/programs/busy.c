/* Loads whose time hardly depends on the machine's other users, for measuring overhead. */
#include "case.h"

#define THREADS_AT_ONCE 256

static void *multiply(void *unused)
{
    uint64_t value = 3;
    for (long i = 0; i < 2000000000; i++)
        __asm__ volatile("imul %0, %0" : "+r"(value));
    return unused;
}

static void *end_at_once(void *unused)
{
    return unused;
}

static void run_threads(void *(*body)(void *))
{
    pthread_t batch[THREADS_AT_ONCE];
    for (long left = strtol(arguments[2], NULL, 10); left > 0; left -= THREADS_AT_ONCE) {
        const long count = left < THREADS_AT_ONCE ? left : THREADS_AT_ONCE;
        for (long i = 0; i < count; i++)
            batch[i] = start(body);
        for (long i = 0; i < count; i++)
            pthread_join(batch[i], NULL);
    }
}

static void compute(void)
{
    run_threads(multiply);
}

static void threads(void)
{
    run_threads(end_at_once);
}

CASES(CASE(compute), CASE(threads))
