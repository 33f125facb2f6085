#include "place/policies.h"

#include <math.h>

enum {
    FILTER_ENTRIES
};

/*
 * Samples are too sparse to fill a real filter with, so this is its expected behaviour: it holds
 * the last lines that were fetched, which are an even draw from the footprint.
 */
static struct filter_rate filter_rate(const double *parameters, double inserted,
                                      double footprint_lines)
{
    const double entries = parameters[FILTER_ENTRIES];
    const double hits = fmin(1, fmin(inserted, entries) / fmax(footprint_lines, 1));
    return (struct filter_rate){hits, inserted >= entries ? 1 - hits : 0};
}

const struct policy caching_fifo = {
    .slot = POLICY_CACHING,
    .name = "fifo",
    .summary = "each device's snoop filter evicts its oldest line, by a back-invalidation",
    .parameters = {{"entries", "lines that a filter tracks", 1 << 20, 1, 1e12}},
    .caching = &(const struct caching_ops){filter_rate},
};
