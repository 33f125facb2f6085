#include "place/policies.h"

/* By address, as Linux does, so that a run's placement does not depend on its timing. */
static int choose(const double *parameters, const struct occupancy *occupancy, uint64_t granule)
{
    (void)parameters;
    unsigned open[SYSTEM_TIERS_MAX];
    unsigned count = 0;
    for (unsigned tier = 0; tier <= occupancy->system->device_count; tier++)
        if (occupancy_has_room(occupancy, tier))
            open[count++] = tier;
    return count ? (int)open[granule % count] : -1;
}

const struct policy allocation_interleave = {
    .slot = POLICY_ALLOCATION,
    .name = "interleave",
    .summary = "in turn over the devices, and local memory if -q gives it any",
    .allocation = &(const struct allocation_ops){choose},
};
