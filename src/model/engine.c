#include "model/engine.h"

#include "model/core.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Neighbouring pages looked up per stream: a multiple of any likely number of devices. */
#define STREAM_PROBES 120U

/* What one line from a tier costs over one from local memory. */
struct tier_price {
    bool known;
    double gap_ns[DIRECTIONS], queue_ns[DIRECTIONS];
    double filter_ns, walk_ns;
    struct filter_rate filter;
};

struct pricing {
    struct engine *engine;
    struct space *space;
    const struct slice *slice;
    const struct window *window;
    double footprint_bytes;
    struct walk_rate walk;
    struct tier_price prices[SYSTEM_TIERS_MAX];
    struct traffic traffic[SYSTEM_TIERS_MAX];
    struct delay delay;
};

void engine_init(struct engine *engine, const struct system *system,
                 const struct policy_set *policies, uint64_t epoch_ns, uint64_t seed)
{
    memset(engine, 0, sizeof(*engine));
    engine->system = engine->links.system = system;
    engine->epoch_ns = epoch_ns;
    engine->random = seed;
    placement_init(&engine->placement, system, policies);
}

void engine_destroy(struct engine *engine)
{
    links_destroy(&engine->links);
    placement_destroy(&engine->placement);
}

static double lines_in_flight(const struct stream *stream)
{
    return (double)stream->load_lines + stream->store_lines + stream->write_lines;
}

double engine_near_ns(const struct window *window, double dram_ns)
{
    double lines = 0;
    for (uint32_t i = 0; i < window->stream_count; i++)
        lines += lines_in_flight(&window->streams[i]);
    return fmax(core_time_ns(window, NULL), lines * dram_ns / CORE_STREAM_LINES);
}

static struct filter_rate filter_rate(const struct pricing *pricing, unsigned tier)
{
    const struct placement *placement = &pricing->engine->placement;
    const struct policy_choice *choice = &placement->policies->slots[POLICY_CACHING];
    if (tier == TIER_LOCAL || !choice->policy->caching)
        return (struct filter_rate){0, 0};
    /* A stream has no footprint on record; it is taken to range over all that the device holds. */
    double bytes = (double)placement->occupancy.pages[tier] * PAGE_BYTES;
    if (pricing->window->stream_count == 0 && pricing->space->pages)
        bytes *= fmin(1, pricing->footprint_bytes / ((double)pricing->space->pages * PAGE_BYTES));
    return choice->policy->caching->filter_rate(
        choice->parameters, pricing->engine->tiers[tier].filter_misses, bytes / LINE_BYTES);
}

static const struct tier_price *price_of(struct pricing *pricing, unsigned tier)
{
    struct tier_price *price = &pricing->prices[tier];
    if (price->known)
        return price;
    const struct system *system = pricing->engine->system;
    price->known = true;
    for (enum direction way = 0; way < DIRECTIONS; way++) {
        price->gap_ns[way] = system_gap_ns(system, tier, way);
        price->queue_ns[way] = links_queue_ns(&pricing->engine->links, tier, way);
    }
    /* A back-invalidation crosses the path once each way, and leaves the device's media out. */
    price->filter = filter_rate(pricing, tier);
    price->filter_ns = price->filter.evictions * price->gap_ns[DIRECTION_READ];
    /* Page tables are local if there is local memory, and otherwise beside their pages. */
    price->walk_ns = system->tiers[TIER_LOCAL].capacity_bytes
                         ? 0
                         : pricing->walk.memory_reads * price->gap_ns[DIRECTION_READ];
    return price;
}

static void move_lines(struct pricing *pricing, unsigned tier, double reads, double writes,
                       bool streaming)
{
    struct tier_totals *totals = &pricing->engine->tiers[tier];
    const double lines[DIRECTIONS] = {reads, writes};
    for (size_t way = 0; way < DIRECTIONS; way++) {
        totals->lines[way] += lines[way];
        pricing->traffic[tier].bytes[way] += lines[way] * LINE_BYTES;
        pricing->traffic[tier].stream_bytes[way] += streaming ? lines[way] * LINE_BYTES : 0;
    }
    if (tier != TIER_LOCAL &&
        pricing->engine->placement.policies->slots[POLICY_CACHING].policy->caching) {
        const struct filter_rate filter = price_of(pricing, tier)->filter;
        totals->filter_hits += reads * filter.hits;
        totals->filter_misses += reads * (1 - filter.hits);
        totals->back_invalidations += reads * filter.evictions;
    }
}

static void measure_footprint(struct pricing *pricing)
{
    struct space *space = pricing->space;
    const struct window *window = pricing->window;
    if (!space->footprint && window->event_count)
        space->footprint = calloc(1, sizeof(*space->footprint));
    if (!space->footprint)
        return;
    for (uint32_t i = 0; i < window->event_count; i++)
        if (event_is_transfer(&window->events[i]))
            footprint_note(space->footprint, window->events[i].address);
    pricing->footprint_bytes = footprint_bytes(space->footprint);
    const struct policy_choice *paging = &pricing->engine->placement.policies->slots[POLICY_PAGING];
    pricing->walk = paging->policy->paging->walk_rate(paging->parameters, pricing->footprint_bytes);
}

static double event_extra_ns(const struct event *event, const struct tier_price *price,
                             enum term term)
{
    const bool stores = event->kind == EVENT_STORE || event->kind == EVENT_WRITE;
    const bool fetches = event->kind != EVENT_WRITE;
    if (term == TERM_WALK)
        return price->walk_ns;
    if (term == TERM_CONGESTION)
        return price->queue_ns[fetches ? DIRECTION_READ : DIRECTION_WRITE];
    if (stores != (term == TERM_STORE))
        return 0;
    return price->gap_ns[stores ? DIRECTION_WRITE : DIRECTION_READ] +
           (fetches ? price->filter_ns : 0);
}

/* Adds one cause after another to the same layout; each is charged what it adds. */
static void price_events(struct pricing *pricing)
{
    static const enum term causes[] = {TERM_LATENCY, TERM_STORE, TERM_WALK, TERM_CONGESTION};
    const struct window *window = pricing->window;
    const double weight = pricing->slice->weight;
    const struct tier_price *prices[WINDOW_EVENTS_MAX];
    double extra_ns[WINDOW_EVENTS_MAX];
    for (uint32_t i = 0; i < window->event_count; i++) {
        const struct event *event = &window->events[i];
        prices[i] = NULL;
        extra_ns[i] = 0;
        if (!event_is_transfer(event))
            continue;
        const unsigned tier =
            placement_tier(&pricing->engine->placement, pricing->space, event->address);
        prices[i] = price_of(pricing, tier);
        if (!window_counts(window, event))
            continue;
        const bool fetches = event->kind != EVENT_WRITE;
        move_lines(pricing, tier, fetches ? weight : 0, !fetches || event->dirty ? weight : 0,
                   false);
        pricing->engine->walks += weight * pricing->walk.walks;
    }
    double before_ns = core_time_ns(window, NULL);
    for (size_t cause = 0; cause < COUNT_OF(causes); cause++) {
        double added_ns = 0;
        for (uint32_t i = 0; i < window->event_count; i++) {
            const double ns =
                prices[i] ? event_extra_ns(&window->events[i], prices[i], causes[cause]) : 0;
            extra_ns[i] += ns;
            added_ns += ns;
        }
        const double after_ns = added_ns > 0.001 ? core_time_ns(window, extra_ns) : 0;
        pricing->delay.ns[causes[cause]] = weight * fmax(0, after_ns - before_ns);
        before_ns = fmax(before_ns, after_ns);
    }
}

/* The share of each tier in the range that a stream has just passed through. */
static void locate_stream(struct pricing *pricing, const struct stream *stream, double *shares)
{
    const struct placement *placement = &pricing->engine->placement;
    const uint64_t unit = placement->policies->granule_bits < PAGE_BITS ? LINE_BYTES : PAGE_BYTES;
    const double passed_bytes =
        pricing->slice->weight * lines_in_flight(stream) * LINE_BYTES * abs(stream->step);
    const uint32_t passed = (uint32_t)CLAMP(passed_bytes / (double)unit, 1, UINT32_MAX);
    const uint32_t probes = LESSER(passed, STREAM_PROBES);
    const uint64_t skipped = random_below(&pricing->engine->random, passed - probes + 1);

    const unsigned device_count = pricing->engine->system->device_count;
    unsigned counts[2][SYSTEM_TIERS_MAX];
    for (unsigned tier = 0; tier <= device_count; tier++)
        counts[0][tier] = counts[1][tier] = 0;
    unsigned placed = 0;
    for (uint32_t i = 0; i < probes; i++) {
        const uint64_t back = (skipped + i) * unit;
        const uint64_t address = stream->step > 0 ? stream->address - back : stream->address + back;
        const int found = placement_find(placement, pricing->space, address);
        placed += found >= 0;
        counts[found >= 0]
              [found >= 0 ? (unsigned)found : placement_tier(placement, pricing->space, address)]++;
    }
    for (unsigned tier = 0; tier <= device_count; tier++)
        shares[tier] = placed ? (double)counts[1][tier] / placed : (double)counts[0][tier] / probes;
}

/*
 * Little's law: with a bounded number of lines in flight, a stream takes at least its lines times
 * their latency over that number. A host that streamed faster has shown that its number is higher.
 * Returns how long the slice takes at that.
 */
static double price_streams(struct pricing *pricing)
{
    const struct system *system = pricing->engine->system;
    const struct slice *slice = pricing->slice;
    double near_ns = 0;
    double load_gap_ns = 0;
    double store_gap_ns = 0;
    for (uint32_t i = 0; i < pricing->window->stream_count; i++) {
        const struct stream *stream = &pricing->window->streams[i];
        double shares[SYSTEM_TIERS_MAX];
        locate_stream(pricing, stream, shares);
        for (unsigned tier = 0; tier <= system->device_count; tier++) {
            if (shares[tier] == 0)
                continue;
            const struct tier_price *price = price_of(pricing, tier);
            const double scale = shares[tier] * slice->weight;
            const double loads = scale * stream->load_lines;
            const double stores = scale * stream->store_lines;
            const double writes = scale * stream->write_lines;
            move_lines(pricing, tier, loads + stores, stores + writes + scale * stream->dirty_lines,
                       true);
            near_ns += (loads + stores + writes) * system->dram_ns;
            load_gap_ns += loads * (price->gap_ns[DIRECTION_READ] + price->filter_ns);
            store_gap_ns +=
                (stores + writes) * price->gap_ns[DIRECTION_WRITE] + stores * price->filter_ns;
        }
    }
    const double gap_ns = load_gap_ns + store_gap_ns;
    if (gap_ns <= 0 || slice->native_ns <= 0)
        return slice->native_ns;
    const double depth = fmax(CORE_STREAM_LINES, near_ns / slice->native_ns);
    const double added_ns = fmax(0, (near_ns + gap_ns) / depth - slice->native_ns);
    pricing->delay.ns[TERM_LATENCY] += added_ns * load_gap_ns / gap_ns;
    pricing->delay.ns[TERM_STORE] += added_ns * store_gap_ns / gap_ns;
    return slice->native_ns + added_ns;
}

static void count_congestion(struct engine *engine, const struct slice *slice,
                             const struct delay *delay)
{
    if (delay->ns[TERM_CONGESTION] >= NS_PER_US && slice->time_ns >= engine->congested_until_ns) {
        engine->congestion_events++;
        engine->congested_until_ns = (slice->time_ns / engine->epoch_ns + 1) * engine->epoch_ns;
    }
}

struct delay engine_price(struct engine *engine, const void *thread, struct space *space,
                          const struct slice *slice, const struct window *window)
{
    struct pricing pricing;
    pricing.engine = engine;
    pricing.space = space;
    pricing.slice = slice;
    pricing.window = window;
    pricing.footprint_bytes = 0;
    pricing.walk = (struct walk_rate){0, 0};
    pricing.delay = (struct delay){{0}};
    for (unsigned tier = 0; tier <= engine->system->device_count; tier++) {
        pricing.prices[tier].known = false;
        pricing.traffic[tier] = (struct traffic){{0}, {0}};
    }
    links_expire(&engine->links, thread, slice);
    measure_footprint(&pricing);
    price_events(&pricing);

    struct slice_time time = {.stalled_ns = delay_total_ns(&pricing.delay)};
    time.flowing_ns = price_streams(&pricing);
    const struct link_delay held =
        links_carry(&engine->links, thread, slice, pricing.traffic, time);
    pricing.delay.ns[TERM_BANDWIDTH] = held.bandwidth_ns;
    pricing.delay.ns[TERM_CONGESTION] += held.congestion_ns;
    count_congestion(engine, slice, &pricing.delay);
    return pricing.delay;
}
