/* The built-in policies, for the table that lists them and the files that define them. */
#ifndef CXLEMU_PLACE_POLICIES_H
#define CXLEMU_PLACE_POLICIES_H

#include "place/policy.h"

extern const struct policy allocation_interleave, allocation_none, allocation_numa;
extern const struct policy paging_none, paging_hugepage;
extern const struct policy caching_fifo;

#endif
