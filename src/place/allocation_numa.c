#include "place/policies.h"

static int choose(const double *parameters, const struct occupancy *occupancy, uint64_t granule)
{
    (void)parameters;
    (void)granule;
    if (occupancy_has_room(occupancy, TIER_LOCAL))
        return TIER_LOCAL;
    const struct tier *tiers = occupancy->system->tiers;
    int nearest = -1;
    for (unsigned tier = 1; tier <= occupancy->system->device_count; tier++)
        if (occupancy_has_room(occupancy, tier) &&
            (nearest < 0 ||
             tiers[tier].latency_ns[DIRECTION_READ] < tiers[nearest].latency_ns[DIRECTION_READ]))
            nearest = (int)tier;
    return nearest;
}

const struct policy allocation_numa = {
    .slot = POLICY_ALLOCATION,
    .name = "numa",
    .summary = "local memory until it is full, then the nearest device with room",
    .allocation = &(const struct allocation_ops){choose},
};
