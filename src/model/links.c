#include "model/links.h"

#include "model/core.h"

#include <math.h>
#include <stdlib.h>

/* Sampling intervals vary, so a flow outlives its slice by this much before it counts as ended. */
#define FLOW_LIFE_FACTOR 2.0
#define FLOW_LIFE_MIN_NS (2.0 * NS_PER_MS)

void links_destroy(struct links *links)
{
    for (size_t i = 0; i < LINKS_CPUS_MAX; i++)
        free(links->flows[i].gbps);
}

void links_expire(struct links *links, const void *thread, const struct slice *slice)
{
    for (size_t i = links->flow_count; i--;) {
        const struct flow flow = links->flows[i];
        if (flow.thread == thread || flow.cpu == slice->cpu || flow.until_ns < slice->time_ns) {
            links->flows[i] = links->flows[--links->flow_count];
            links->flows[links->flow_count] = flow; /* keeps its memory for the next */
        }
    }
}

/* M/D/1, up to a queue that holds all that the other cores can have in flight. */
static double queue_ns(const struct links *links, int link, enum direction direction)
{
    const double cap_gbps = links->system->links[link].gbps[direction];
    double load = 0;
    double longest = 0;
    for (size_t i = 0; i < links->flow_count; i++) {
        load += links->flows[i].gbps[link][direction] / cap_gbps;
        longest += links->flows[i].gbps[link][direction] > 0 ? CORE_STREAM_LINES : 0;
    }
    const double lines = load < 1 ? fmin(load / (2 * (1 - load)), longest) : longest;
    return lines * LINE_BYTES / cap_gbps;
}

double links_queue_ns(const struct links *links, unsigned tier, enum direction direction)
{
    const struct system *system = links->system;
    double wait_ns = 0;
    for (int at = system->tiers[tier].link; at != LINK_HOST; at = system->links[at].parent)
        if (!system->links[at].device)
            wait_ns += queue_ns(links, at, direction);
    return wait_ns;
}

/* The most that one more flow can get: those that want less than an equal share keep theirs. */
static double fair_gbps(const struct links *links, unsigned link, size_t direction)
{
    const double cap_gbps = links->system->links[link].gbps[direction];
    double level = cap_gbps / (double)(links->flow_count + 1);
    for (size_t round = 0; round < links->flow_count; round++) {
        double left = cap_gbps;
        double sharers = 1;
        for (size_t i = 0; i < links->flow_count; i++) {
            const double wanted = links->flows[i].gbps[link][direction];
            left -= wanted <= level ? wanted : 0;
            sharers += wanted > level;
        }
        if (left / sharers <= level)
            break;
        level = left / sharers;
    }
    return level;
}

static void route(const struct system *system, const struct traffic *by_tier,
                  struct traffic *by_link)
{
    for (unsigned link = 0; link < system->link_count; link++)
        by_link[link] = (struct traffic){{0}, {0}};
    for (unsigned tier = 1; tier <= system->device_count; tier++) {
        for (int at = system->tiers[tier].link; at != LINK_HOST; at = system->links[at].parent) {
            for (size_t way = 0; way < DIRECTIONS; way++) {
                by_link[at].bytes[way] += by_tier[tier].bytes[way];
                by_link[at].stream_bytes[way] += by_tier[tier].stream_bytes[way];
            }
        }
    }
}

/* How long the slice takes by this link alone. */
static double link_time_ns(const struct links *links, unsigned link, const struct traffic *traffic,
                           struct slice_time time)
{
    double time_ns = time.flowing_ns + time.stalled_ns;
    for (size_t way = 0; way < DIRECTIONS; way++) {
        if (traffic->bytes[way] <= 0)
            continue;
        const double gbps = fair_gbps(links, link, way);
        time_ns = fmax(time_ns, traffic->bytes[way] / gbps);
        time_ns = fmax(time_ns, traffic->stream_bytes[way] / gbps + time.stalled_ns);
    }
    return time_ns;
}

/* Several cores that wait for one link at once count once. */
static void note_above_cap(struct link_totals *totals, const struct slice *slice, double time_ns)
{
    const double start_ns = (double)slice->time_ns - slice->native_ns;
    const double end_ns = start_ns + time_ns;
    totals->above_cap_ns += fmax(0, end_ns - fmax(start_ns, (double)totals->above_cap_until_ns));
    totals->above_cap_until_ns = (uint64_t)fmax(end_ns, (double)totals->above_cap_until_ns);
}

/* NULL when there is no room; the other cores then do not see this slice. */
static struct flow *open_flow(struct links *links, const void *thread, const struct slice *slice,
                              double time_ns)
{
    if (links->flow_count == LINKS_CPUS_MAX)
        return NULL;
    struct flow *flow = &links->flows[links->flow_count];
    if (!flow->gbps)
        flow->gbps = calloc(GREATER(links->system->link_count, 1U), sizeof(*flow->gbps));
    if (!flow->gbps)
        return NULL;
    flow->thread = thread;
    flow->cpu = slice->cpu;
    flow->until_ns = slice->time_ns + (uint64_t)(FLOW_LIFE_FACTOR * time_ns + FLOW_LIFE_MIN_NS);
    links->flow_count++;
    return flow;
}

struct link_delay links_carry(struct links *links, const void *thread, const struct slice *slice,
                              const struct traffic *traffic, struct slice_time time)
{
    const struct system *system = links->system;
    struct traffic by_link[SYSTEM_LINKS_MAX];
    route(system, traffic, by_link);

    const double free_ns = time.flowing_ns + time.stalled_ns;
    double slowest_ns = free_ns;
    double runner_up_ns = free_ns;
    double unshared_ns = free_ns;
    unsigned slowest = SYSTEM_LINKS_MAX;
    double moved = 0;
    for (unsigned link = 0; link < system->link_count; link++) {
        const double time_ns = link_time_ns(links, link, &by_link[link], time);
        if (system->links[link].devices_below == 1)
            unshared_ns = fmax(unshared_ns, time_ns);
        runner_up_ns = fmax(runner_up_ns, fmin(slowest_ns, time_ns));
        if (time_ns > slowest_ns) {
            slowest_ns = time_ns;
            slowest = link;
        }
        if (time_ns > free_ns)
            note_above_cap(&links->totals[link], slice, time_ns);
        for (size_t way = 0; way < DIRECTIONS; way++) {
            links->totals[link].bytes[way] += by_link[link].bytes[way];
            moved += by_link[link].bytes[way];
        }
    }
    struct flow *flow =
        moved > 0 && free_ns > 0 ? open_flow(links, thread, slice, slowest_ns) : NULL;
    for (unsigned link = 0; flow && link < system->link_count; link++)
        for (size_t way = 0; way < DIRECTIONS; way++)
            flow->gbps[link][way] =
                by_link[link].bytes[way] / (link == slowest ? runner_up_ns : slowest_ns);
    return (struct link_delay){unshared_ns - free_ns, slowest_ns - unshared_ns};
}
