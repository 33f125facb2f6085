/* Times one load. Calibration and the interpreter share it, so that their ticks compare. */
#ifndef CXLEMU_RUNAHEAD_PROBE_H
#define CXLEMU_RUNAHEAD_PROBE_H

#include "util/base.h"

static inline uint64_t probe_ticks(void)
{
    uint32_t low = 0;
    uint32_t high = 0;
    __asm__ volatile("lfence; rdtsc; lfence" : "=a"(low), "=d"(high) : : "memory");
    return (uint64_t)high << 32 | low;
}

struct probe {
    uint32_t walk_ticks, line_ticks;
};

/*
 * A page walk in a VM can take longer than a miss, so the two are timed apart. A fenced prefetch
 * waits for the translation but not for the data; the load that follows then waits for the data
 * alone. On a CPU whose fences do wait for prefetches, calibration sets `walk_offset` so that the
 * prefetch goes to another line of the page.
 */
static inline struct probe probe_line(uint64_t address, uint32_t walk_offset)
{
    const uint64_t start = probe_ticks();
    __asm__ volatile("prefetcht0 (%0)" : : "r"(address ^ walk_offset));
    const uint64_t translated = probe_ticks();
    __asm__ volatile("cmpb $0, (%0)" : : "r"(address) : "cc");
    const uint64_t loaded = probe_ticks();
    return (struct probe){(uint32_t)(translated - start), (uint32_t)(loaded - translated)};
}

#endif
