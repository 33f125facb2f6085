#include "place/policies.h"
#include "place/walk.h"

static struct walk_rate walk_rate(const double *parameters, double footprint_bytes)
{
    return walk_rate_of(parameters, HUGE_BITS, footprint_bytes);
}

const struct policy paging_hugepage = {
    .slot = POLICY_PAGING,
    .name = "hugepage",
    .summary = "2 MiB pages: 512 times the TLB reach, three levels to a walk",
    .parameters = {WALK_PARAMETERS},
    .paging = &(const struct paging_ops){walk_rate},
};
