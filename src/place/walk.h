/* Page walks for misses that are spread evenly over a footprint. */
#ifndef CXLEMU_PLACE_WALK_H
#define CXLEMU_PLACE_WALK_H

#include "place/policy.h"

enum {
    WALK_TLB_ENTRIES,
    WALK_CACHE_MIB
};

/* 2,048 is the second-level TLB of Sapphire Rapids; 16 MiB is a modest share of a server's L3. */
#define WALK_PARAMETERS                                                                            \
    {"tlb", "TLB entries", 2048, 1, 1e9},                                                          \
    {                                                                                              \
        "cache", "MiB of cache that page tables share with data", 16, 1e-3, 1e6                    \
    }

struct walk_rate walk_rate_of(const double *parameters, unsigned page_bits, double footprint_bytes);

#endif
