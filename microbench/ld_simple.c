/* The simplest load on memory: one pointer chase, so every load is an exposed miss. */
#include "bench.h"

int main(int count, char **arguments)
{
    bench_start(count, arguments, "mib=N steps=N");
    const uint64_t steps = bench_number("steps", 2000000);
    struct node *first = bench_link(bench_allocate(bench_size()), bench_size());
    const uint64_t start_ns = bench_now_ns();
    bench_chase(first, steps);
    bench_report("chase", start_ns, steps, steps * BENCH_LINE_BYTES);
    return 0;
}
