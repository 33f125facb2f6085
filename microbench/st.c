/* Stores: scattered or in order, through the cache or past it, with and without fences. */
#include "bench.h"

#include <emmintrin.h>
#include <stdlib.h>

enum {
    SCATTERED = 1,
    NON_TEMPORAL = 2,
    FENCED = 4
};

static void store_lines(const char *name, struct node *lines, size_t count, uint64_t steps, int how)
{
    if (!bench_wants(name))
        return;
    uint64_t state = 1;
    size_t index = 0;
    const uint64_t start_ns = bench_now_ns();
    for (uint64_t step = 0; step < steps; step++) {
        if (how & SCATTERED)
            index = (bench_random(&state) >> 32) * count >> 32;
        else if (++index == count)
            index = 0;
        if (how & NON_TEMPORAL)
            for (size_t part = 0; part < BENCH_LINE_BYTES / sizeof(__m128i); part++)
                _mm_stream_si128((__m128i *)&lines[index] + part, _mm_set1_epi64x((long long)step));
        else
            lines[index].payload[0] = step;
        if (how & FENCED)
            _mm_mfence();
    }
    BENCH_KEEP(lines);
    bench_report(name, start_ns, steps, steps * BENCH_LINE_BYTES);
}

int main(int count, char **arguments)
{
    bench_start(count, arguments,
                "case=scattered|fenced|sequential|nt|nt_scattered|nt_fenced mib=N steps=N");
    const uint64_t steps = bench_number("steps", 1000000);
    const size_t lines = bench_size() / sizeof(struct node);
    struct node *memory = bench_allocate(bench_size());
    store_lines("scattered", memory, lines, 8 * steps, SCATTERED);
    store_lines("fenced", memory, lines, steps, SCATTERED | FENCED);
    store_lines("sequential", memory, lines, 32 * steps, 0);
    store_lines("nt", memory, lines, 32 * steps, NON_TEMPORAL);
    store_lines("nt_scattered", memory, lines, 8 * steps, NON_TEMPORAL | SCATTERED);
    store_lines("nt_fenced", memory, lines, steps, NON_TEMPORAL | SCATTERED | FENCED);
    free(memory);
    return 0;
}
