#include "place/walk.h"

#include <math.h>

#define ADDRESS_BITS 48
#define LEVEL_BITS 9
#define ENTRIES_PER_LINE 8

/*
 * Every miss pushes one line through an LRU cache of C lines, so a line of page table that is
 * used once in N misses is gone by its next use with probability exp(-C / N).
 */
struct walk_rate walk_rate_of(const double *parameters, unsigned page_bits, double footprint_bytes)
{
    const double pages = ldexp(footprint_bytes, -(int)page_bits);
    if (pages <= parameters[WALK_TLB_ENTRIES])
        return (struct walk_rate){0, 0};
    struct walk_rate rate = {1 - parameters[WALK_TLB_ENTRIES] / pages, 0};
    const double cache_lines = ldexp(parameters[WALK_CACHE_MIB], 20 - LINE_SHIFT);
    for (unsigned bits = page_bits; bits < ADDRESS_BITS; bits += LEVEL_BITS) {
        const double table_lines = ldexp(footprint_bytes, -(int)bits) / ENTRIES_PER_LINE;
        rate.memory_reads += rate.walks * exp(-cache_lines * rate.walks / fmax(table_lines, 1));
    }
    return rate;
}
