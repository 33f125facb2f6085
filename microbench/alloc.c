/* The same chase, over memory from each way of getting it. */
#include "bench.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void chase_over(const char *name, void *memory, size_t size)
{
    const uint64_t steps = bench_number("steps", 1000000);
    const size_t skipped = -(uintptr_t)bench_checked(memory) % BENCH_LINE_BYTES;
    struct node *first = bench_link((char *)memory + skipped, size - skipped);
    const uint64_t start_ns = bench_now_ns();
    bench_chase(first, steps);
    bench_report(name, start_ns, steps, steps * BENCH_LINE_BYTES);
}

int main(int count, char **arguments)
{
    bench_start(count, arguments, "case=malloc|calloc|mmap|sbrk mib=N steps=N");
    const size_t size = bench_size();
    if (bench_wants("malloc")) {
        void *memory = malloc(size);
        chase_over("malloc", memory, size);
        free(memory);
    }
    if (bench_wants("calloc")) {
        void *memory = calloc(size, 1);
        chase_over("calloc", memory, size);
        free(memory);
    }
    if (bench_wants("mmap")) {
        void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        chase_over("mmap", memory, size);
        munmap(memory, size);
    }
    if (bench_wants("sbrk"))
        chase_over("sbrk", sbrk((intptr_t)size), size);
    return 0;
}
