/* A chase, timed while other threads scan memory at one load after another. */
#include "bench.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#define LOADERS_MAX 64U
#define BLOCK_LINES 1024U

static _Atomic uint64_t idle_spins, loaded_lines;
static _Atomic int finished;

static void *load(void *memory)
{
    const struct node *lines = memory;
    const size_t count = bench_size() / sizeof(*lines);
    for (size_t block = 0; !finished; block = (block + BLOCK_LINES) % count) {
        const uint64_t spins = idle_spins;
        for (size_t i = block; i < block + BLOCK_LINES; i++) {
            BENCH_KEEP(lines[i].payload[0]);
            for (uint64_t spin = 0; spin < spins; spin++)
                BENCH_KEEP(spin);
        }
        loaded_lines += BLOCK_LINES;
    }
    return NULL;
}

int main(int count, char **arguments)
{
    bench_start(count, arguments, "mib=N steps=N loaders=N");
    const uint64_t steps = bench_number("steps", 300000);
    const uint64_t loaders = bench_number("loaders", 1) % LOADERS_MAX;
    struct node *at = bench_link(bench_allocate(bench_size()), bench_size());
    pthread_t threads[LOADERS_MAX];
    for (uint64_t i = 0; i < loaders; i++)
        if (pthread_create(&threads[i], NULL, load, bench_allocate(bench_size())))
            return 1;
    for (uint64_t level = 4096; level; level /= 4) {
        idle_spins = level - 1;
        loaded_lines = 0;
        const uint64_t start_ns = bench_now_ns();
        at = bench_chase(at, steps);
        char name[32];
        snprintf(name, sizeof(name), "idle_%llu", (unsigned long long)(level - 1));
        bench_report(name, start_ns, steps, (steps + loaded_lines) * BENCH_LINE_BYTES);
    }
    finished = 1;
    for (uint64_t i = 0; i < loaders; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
