/* Threads that chase or scan: apart, beside one that only computes, under a lock, or in step. */
#include "bench.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#define THREADS_MAX 1024U
#define SCAN_PASSES 4U

struct worker {
    pthread_t thread;
    struct node *at;
    size_t lines;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static uint64_t steps;
static uint64_t round_steps; /* between locks or barriers */

static void *chase(void *worker)
{
    return bench_chase(((struct worker *)worker)->at, steps);
}

static void *chase_deaf(void *worker)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    return chase(worker);
}

static void *chase_locked(void *worker)
{
    struct node *at = ((struct worker *)worker)->at;
    for (uint64_t done = 0; done < steps; done += round_steps) {
        pthread_mutex_lock(&lock);
        at = bench_chase(at, round_steps);
        pthread_mutex_unlock(&lock);
    }
    return at;
}

static void *chase_in_step(void *worker)
{
    struct node *at = ((struct worker *)worker)->at;
    for (uint64_t done = 0; done < steps; done += round_steps) {
        at = bench_chase(at, round_steps);
        pthread_barrier_wait(&barrier);
    }
    return at;
}

static void *scan(void *opaque)
{
    const struct worker *worker = opaque;
    for (unsigned pass = 0; pass < SCAN_PASSES; pass++)
        for (size_t i = 0; i < worker->lines; i++)
            BENCH_KEEP(worker->at[i].payload[0]);
    return NULL;
}

static void compute(void)
{
    uint64_t state = 1;
    const uint64_t start_ns = bench_now_ns();
    for (uint64_t step = 0; step < 400 * steps; step++)
        BENCH_KEEP(bench_random(&state));
    bench_report("compute", start_ns, 400 * steps, 0);
}

static void run(const char *name, void *(*body)(void *), struct worker *workers, size_t count,
                void (*meanwhile)(void))
{
    if (!bench_wants(name))
        return;
    const uint64_t start_ns = bench_now_ns();
    for (size_t i = 0; i < count; i++)
        if (pthread_create(&workers[i].thread, NULL, body, &workers[i]))
            exit(1);
    if (meanwhile)
        meanwhile();
    for (size_t i = 0; i < count; i++)
        pthread_join(workers[i].thread, NULL);
    const uint64_t each = body == scan ? SCAN_PASSES * workers->lines : steps;
    bench_report(name, start_ns, each, count * each * BENCH_LINE_BYTES);
}

int main(int count, char **arguments)
{
    static struct worker workers[THREADS_MAX];
    bench_start(count, arguments,
                "case=apart|deaf|beside|locked|in_step|scan mib=N steps=N round=N threads=N");
    steps = bench_number("steps", 500000);
    round_steps = bench_number("round", 1000);
    round_steps += round_steps == 0;
    const size_t threads = (bench_number("threads", 2) - 1) % THREADS_MAX + 1;
    const size_t size = bench_size();
    const size_t lines = size / sizeof(struct node) / threads;
    struct node *memory = bench_allocate(size);
    for (size_t i = 0; i < threads; i++)
        workers[i] = (struct worker){.at = bench_link(memory + i * lines, lines * sizeof(*memory)),
                                     .lines = lines};
    pthread_barrier_init(&barrier, NULL, (unsigned)threads);
    run("apart", chase, workers, threads, NULL);
    run("deaf", chase_deaf, workers, threads, NULL);
    run("beside", chase, workers, 1, compute);
    run("locked", chase_locked, workers, threads, NULL);
    run("in_step", chase_in_step, workers, threads, NULL);
    run("scan", scan, workers, threads, NULL);
    free(memory);
    return 0;
}
