/* Loads that each wait for the one before, in the shapes that such loops take. */
#include "bench.h"

#include <stdlib.h>

#define BATCH 500U

/* The multiplies are by one, which the compiler does not know, and lie on the way to the next load.
 */
static struct node *multiplied(struct node *at, uint64_t steps, uint64_t multiplies)
{
    uintptr_t one = 1;
    __asm__("" : "+r"(one));
    for (uint64_t step = 0; step < steps; step++) {
        uintptr_t address = (uintptr_t)at->next;
        for (uint64_t i = 0; i < multiplies; i++)
            address *= one;
        at = (struct node *)address;
    }
    return at;
}

static void indexed(struct node *nodes, size_t count, uint64_t steps)
{
    for (size_t i = 0; i < count; i++)
        nodes[i].payload[0] = (uint64_t)(nodes[i].next - nodes);
    const uint64_t start_ns = bench_now_ns();
    uint64_t index = 0;
    for (uint64_t step = 0; step < steps; step++)
        index = nodes[index].payload[0];
    BENCH_KEEP(index);
    bench_report("indexed", start_ns, steps, steps * BENCH_LINE_BYTES);
}

/* No counter at all: the loop ends at a node. */
static void uncounted(struct node *nodes, size_t count)
{
    const uint64_t start_ns = bench_now_ns();
    const struct node *at = nodes->next;
    while (at != nodes)
        at = at->next;
    BENCH_KEEP(at);
    bench_report("uncounted", start_ns, count, count * BENCH_LINE_BYTES);
}

/* A counter that starts over between looks at the clock. */
static void batched(struct node *at, uint64_t steps)
{
    const uint64_t start_ns = bench_now_ns();
    uint64_t done = 0;
    for (; done < steps && bench_now_ns() >= start_ns; done += BATCH)
        at = bench_chase(at, BATCH);
    bench_report("batched", start_ns, done, done * BENCH_LINE_BYTES);
}

int main(int count, char **arguments)
{
    bench_start(count, arguments,
                "case=pointer|indexed|uncounted|batched mib=N steps=N multiplies=N");
    const uint64_t steps = bench_number("steps", 1000000);
    const size_t size = bench_size();
    struct node *nodes = bench_link(bench_allocate(size), size);
    if (bench_wants("pointer")) {
        const uint64_t start_ns = bench_now_ns();
        BENCH_KEEP(multiplied(nodes, steps, bench_number("multiplies", 0)));
        bench_report("pointer", start_ns, steps, steps * BENCH_LINE_BYTES);
    }
    if (bench_wants("indexed"))
        indexed(nodes, size / sizeof(*nodes), steps);
    if (bench_wants("uncounted"))
        uncounted(nodes, size / sizeof(*nodes));
    if (bench_wants("batched"))
        batched(nodes, steps);
    free(nodes);
    return 0;
}
