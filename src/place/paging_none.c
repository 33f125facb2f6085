#include "place/policies.h"
#include "place/walk.h"

static struct walk_rate walk_rate(const double *parameters, double footprint_bytes)
{
    return walk_rate_of(parameters, PAGE_BITS, footprint_bytes);
}

const struct policy paging_none = {
    .slot = POLICY_PAGING,
    .name = "none",
    .summary = "4 KiB pages, four levels to a walk",
    .parameters = {WALK_PARAMETERS},
    .paging = &(const struct paging_ops){walk_rate},
};
