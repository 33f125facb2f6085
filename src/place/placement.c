#include "place/placement.h"

#include <errno.h>
#include <stdlib.h>

#define FRAMES_AT_FIRST 4096U

struct chunk {
    uint32_t frames[CHUNK_PAGES]; /* 0 for a page that is not placed */
    uint32_t count;
};

void placement_init(struct placement *placement, const struct system *system,
                    const struct policy_set *policies)
{
    *placement =
        (struct placement){.policies = policies, .occupancy.system = system, .frame_count = 1};
}

void placement_destroy(struct placement *placement)
{
    free(placement->frames);
    placement->frames = NULL;
}

static uint32_t frame_at(const struct space *space, uint64_t page)
{
    const struct chunk *chunk = table_get(&space->chunks, page / CHUNK_PAGES);
    return chunk ? chunk->frames[page % CHUNK_PAGES] : 0;
}

unsigned placement_chunk_pages(const struct space *space, uint64_t page)
{
    const struct chunk *chunk = table_get(&space->chunks, page / CHUNK_PAGES);
    return chunk ? chunk->count : 0;
}

static int ask_policy(const struct placement *placement, uint64_t granule)
{
    const struct policy_choice *choice = &placement->policies->slots[POLICY_ALLOCATION];
    return choice->policy->allocation->choose(choice->parameters, &placement->occupancy, granule);
}

static uint64_t granule_of(const struct placement *placement, uint64_t page)
{
    return page >> excess(placement->policies->granule_bits, PAGE_BITS);
}

/* The pages of a large granule stay together for as long as their tier has room. */
static int choose_tier(const struct placement *placement, const struct space *space, uint64_t page)
{
    const uint64_t granule = granule_of(placement, page);
    const struct tier *home = table_get(&space->granules, granule);
    const unsigned tier = home ? (unsigned)(home - placement->occupancy.system->tiers) : 0;
    if (home && occupancy_has_room(&placement->occupancy, tier))
        return (int)tier;
    return ask_policy(placement, granule);
}

static void drop_frame(struct placement *placement, uint32_t index)
{
    union frame_entry *entry = &placement->frames[index];
    if (--entry->frame.users)
        return;
    placement->occupancy.pages[entry->frame.tier]--;
    entry->next_free = placement->first_free;
    placement->first_free = index;
}

static int attach(struct placement *placement, struct space *space, uint64_t page, uint32_t frame)
{
    struct chunk *chunk = table_get(&space->chunks, page / CHUNK_PAGES);
    if (!chunk) {
        chunk = calloc(1, sizeof(*chunk));
        if (!chunk || table_put(&space->chunks, page / CHUNK_PAGES, chunk)) {
            free(chunk);
            return -ENOMEM;
        }
    }
    const uint32_t old = chunk->frames[page % CHUNK_PAGES];
    chunk->frames[page % CHUNK_PAGES] = frame;
    placement->frames[frame].frame.users++;
    if (old) {
        drop_frame(placement, old);
    } else {
        chunk->count++;
        space->pages++;
    }
    return 0;
}

/* 0 when memory runs out. */
static uint32_t take_frame(struct placement *placement)
{
    const uint32_t reused = placement->first_free;
    if (reused) {
        placement->first_free = placement->frames[reused].next_free;
        return reused;
    }
    if (placement->frame_count >= placement->frame_capacity) {
        const size_t capacity = GREATER(2 * (size_t)placement->frame_capacity, FRAMES_AT_FIRST);
        union frame_entry *grown = capacity <= UINT32_MAX
                                       ? reallocarray(placement->frames, capacity, sizeof(*grown))
                                       : NULL;
        if (!grown)
            return 0;
        placement->frames = grown;
        placement->frame_capacity = (uint32_t)capacity;
    }
    return placement->frame_count++;
}

static int allocate(struct placement *placement, struct space *space, uint64_t page)
{
    const int tier = choose_tier(placement, space, page);
    if (tier < 0)
        return -ENOSPC;
    const struct tier *home = &placement->occupancy.system->tiers[tier];
    if (placement->policies->granule_bits > PAGE_BITS &&
        table_put(&space->granules, granule_of(placement, page), (void *)(uintptr_t)home))
        return -ENOMEM;
    const uint32_t frame = take_frame(placement);
    if (!frame)
        return -ENOMEM;
    placement->frames[frame].frame = (struct frame){.users = 1, .tier = (uint8_t)tier};
    const uint64_t pages = ++placement->occupancy.pages[tier];
    placement->allocations++;
    const int result = attach(placement, space, page, frame);
    drop_frame(placement, frame);
    if (result == 0)
        placement->peak_pages[tier] = GREATER(placement->peak_pages[tier], pages);
    return result;
}

int placement_own(struct placement *placement, struct space *space, uint64_t page)
{
    const uint32_t frame = frame_at(space, page);
    return frame && placement->frames[frame].frame.users == 1 ? 0
                                                              : allocate(placement, space, page);
}

int placement_inherit(struct placement *placement, struct space *space, uint64_t page,
                      const struct space *parent)
{
    if (frame_at(space, page))
        return 0;
    const uint32_t frame = parent ? frame_at(parent, page) : 0;
    return frame ? attach(placement, space, page, frame) : allocate(placement, space, page);
}

int placement_share(struct placement *placement, struct space *space, uint64_t page,
                    struct space *object, uint64_t index)
{
    const uint32_t frame = frame_at(object, index);
    if (frame)
        return frame == frame_at(space, page) ? 0 : attach(placement, space, page, frame);
    const int result = allocate(placement, space, page);
    return result ? result : attach(placement, object, index, frame_at(space, page));
}

void placement_release(struct placement *placement, struct space *space, uint64_t page)
{
    struct chunk *chunk = table_get(&space->chunks, page / CHUNK_PAGES);
    if (!chunk || !chunk->frames[page % CHUNK_PAGES])
        return;
    drop_frame(placement, chunk->frames[page % CHUNK_PAGES]);
    chunk->frames[page % CHUNK_PAGES] = 0;
    chunk->count--;
    space->pages--;
}

/* The first range that ends after `page`, or `count`. */
static size_t range_after(const struct page_range *ranges, size_t count, uint64_t page)
{
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        if (ranges[middle].end <= page)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

void placement_retain(struct placement *placement, struct space *space,
                      const struct page_range *ranges, size_t count)
{
    size_t cursor = 0;
    for (const struct table_entry *entry; (entry = table_next(&space->chunks, &cursor));) {
        const uint64_t key = entry->key;
        struct chunk *chunk = entry->value;
        size_t at = range_after(ranges, count, key * CHUNK_PAGES);
        for (uint64_t page = key * CHUNK_PAGES; page < (key + 1) * CHUNK_PAGES && chunk->count;) {
            if (at < count && ranges[at].first <= page)
                page = ranges[at++].end;
            else
                placement_release(placement, space, page++);
        }
        if (chunk->count == 0) {
            table_remove(&space->chunks, key);
            free(chunk);
            cursor--; /* another may have moved into its place */
        }
    }
}

void placement_clear(struct placement *placement, struct space *space)
{
    placement_retain(placement, space, NULL, 0);
    table_clear(&space->chunks);
    table_clear(&space->granules);
    free(space->footprint);
    space->footprint = NULL;
}

/*
 * With cache-line granules, room is still counted by the page. A page's lines are spread as the
 * policy spreads granules, if the page lies where the policy would put it; else they overflowed.
 */
static unsigned tier_of_line(const struct placement *placement, unsigned tier, uint64_t address)
{
    if (placement->policies->granule_bits >= PAGE_BITS ||
        ask_policy(placement, address >> PAGE_BITS) != (int)tier)
        return tier;
    return (unsigned)ask_policy(placement, address >> LINE_SHIFT);
}

int placement_find(const struct placement *placement, const struct space *space, uint64_t address)
{
    const uint32_t frame = frame_at(space, address >> PAGE_BITS);
    return frame ? (int)tier_of_line(placement, placement->frames[frame].frame.tier, address) : -1;
}

unsigned placement_tier(const struct placement *placement, const struct space *space,
                        uint64_t address)
{
    const int found = placement_find(placement, space, address);
    if (found >= 0)
        return (unsigned)found;
    const int chosen = choose_tier(placement, space, address >> PAGE_BITS);
    return chosen < 0 ? placement->occupancy.system->device_count
                      : tier_of_line(placement, (unsigned)chosen, address);
}
