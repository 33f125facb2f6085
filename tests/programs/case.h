/* What the test programs share. Each runs the case that its first argument names. */
#ifndef CXLEMU_TESTS_CASE_H
#define CXLEMU_TESTS_CASE_H

#include <emmintrin.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (printf("line %d: %s (%s)\n", __LINE__, #condition, strerror(errno)), exit(1)))

struct test_case {
    const char *name;
    void (*run)(void);
};

static char **arguments;

static inline double now_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Each load follows a flush, so it is an exposed miss on any machine, whatever its caches. */
static inline void miss(long count)
{
    static _Thread_local _Alignas(64) char line[64];
    line[0] = 1;
    for (long i = 0; i < count; i++) {
        _mm_clflush(line);
        _mm_mfence();
        (void)*(volatile char *)line;
        _mm_lfence();
    }
}

/* The tests add 5,000 ns to a miss, which takes about 300 by itself. */
static inline void work(void)
{
    const long count = 100000;
    /* A program that takes no agent is traced only once it has been seen to run. */
    miss(4000);
    usleep(60000);
    const double start_ns = now_ns(CLOCK_MONOTONIC);
    miss(count);
    puts((now_ns(CLOCK_MONOTONIC) - start_ns) / (double)count > 2500 ? "delayed" : "prompt");
    fflush(stdout);
}

static inline void *work_in_thread(void *unused)
{
    work();
    return unused;
}

static inline pthread_t start(void *(*body)(void *))
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, body, NULL) == 0);
    return thread;
}

static inline void await(pid_t child)
{
    int status = -1;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static inline char *map(size_t size, int flags)
{
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | flags, -1, 0);
    REQUIRE(memory != MAP_FAILED);
    return memory;
}

#define CASES(...)                                                                                 \
    int main(int count, char **given)                                                              \
    {                                                                                              \
        static const struct test_case cases[] = {{"work", work}, __VA_ARGS__};                     \
        arguments = given;                                                                         \
        for (size_t i = 0; count > 1 && i < sizeof(cases) / sizeof(*cases); i++)                   \
            if (strcmp(given[1], cases[i].name) == 0)                                              \
                return cases[i].run(), 0;                                                          \
        return 2;                                                                                  \
    }
#define CASE(name)                                                                                 \
    {                                                                                              \
#name, name                                                                                \
    }

#endif
