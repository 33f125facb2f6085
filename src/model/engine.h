/* Prices records against a system. Pure: no clock, no I/O, and randomness from a seed. */
#ifndef CXLEMU_MODEL_ENGINE_H
#define CXLEMU_MODEL_ENGINE_H

#include "model/delay.h"
#include "model/links.h"
#include "place/placement.h"

/* Counts are estimates, scaled up from samples. */
struct tier_totals {
    double lines[DIRECTIONS];
    double filter_hits, filter_misses, back_invalidations;
};

struct engine {
    const struct system *system;
    struct placement placement;
    struct links links;
    uint64_t random;
    uint64_t epoch_ns;
    struct tier_totals tiers[SYSTEM_TIERS_MAX];
    double walks;
    uint64_t congestion_events; /* epochs in which a switch port held a thread up */
    uint64_t congested_until_ns;
};

void engine_init(struct engine *engine, const struct system *system,
                 const struct policy_set *policies, uint64_t epoch_ns, uint64_t seed);
void engine_destroy(struct engine *engine);

/* How long the part of a window that counts would take on local memory, by the model alone. */
double engine_near_ns(const struct window *window, double dram_ns);

/* The delay of one slice. `thread` only tells threads apart. */
struct delay engine_price(struct engine *engine, const void *thread, struct space *space,
                          const struct slice *slice, const struct window *window);

#endif
