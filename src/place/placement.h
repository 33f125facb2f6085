/*
 * The page map. Address spaces point to frames, and a frame lives on one tier, so a page that
 * several spaces share takes room once. Pages are given by number: the address over 4 KiB.
 */
#ifndef CXLEMU_PLACE_PLACEMENT_H
#define CXLEMU_PLACE_PLACEMENT_H

#include "place/footprint.h"
#include "place/policy.h"
#include "util/table.h"

#define CHUNK_PAGES 512U

/* A process's pages, or a file's. A zeroed space is empty. */
struct space {
    struct table chunks;
    struct table granules; /* the tier of each granule that is larger than a page */
    uint64_t pages;
    struct footprint *footprint; /* of its misses; may be NULL */
};

struct frame {
    uint32_t users : 24;
    uint32_t tier : 8;
};

struct placement {
    const struct policy_set *policies;
    struct occupancy occupancy;
    uint64_t peak_pages[SYSTEM_TIERS_MAX];
    uint64_t allocations;
    union frame_entry {
        struct frame frame;
        uint32_t next_free;
    } * frames; /* the first is never used */
    uint32_t frame_count, frame_capacity, first_free;
};

struct page_range {
    uint64_t first, end;
};

void placement_init(struct placement *placement, const struct system *system,
                    const struct policy_set *policies);

/* Every space must have been cleared. */
void placement_destroy(struct placement *placement);

/* These three return 0, -ENOSPC when every tier is full, or -ENOMEM; a failure changes nothing. */

/* The page is this space's alone: a first touch, or the write that ends copy-on-write. */
int placement_own(struct placement *placement, struct space *space, uint64_t page);

/* The page is in use, and may be one that `parent` (or NULL) has had since a fork. */
int placement_inherit(struct placement *placement, struct space *space, uint64_t page,
                      const struct space *parent);

/* The page is page `index` of a file or of shared memory. */
int placement_share(struct placement *placement, struct space *space, uint64_t page,
                    struct space *object, uint64_t index);

void placement_release(struct placement *placement, struct space *space, uint64_t page);

/* Releases every page outside `ranges`, which are sorted and do not overlap. */
void placement_retain(struct placement *placement, struct space *space,
                      const struct page_range *ranges, size_t count);
void placement_clear(struct placement *placement, struct space *space);

/* How many of the CHUNK_PAGES pages around `page` are placed. */
unsigned placement_chunk_pages(const struct space *space, uint64_t page);

/* The tier that holds an address, or -1 if its page is not placed. */
int placement_find(const struct placement *placement, const struct space *space, uint64_t address);

/* As placement_find(), but for a page that is not placed, where it would go now. */
unsigned placement_tier(const struct placement *placement, const struct space *space,
                        uint64_t address);

#endif
