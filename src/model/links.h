/*
 * How cores share links. Each core's latest slice stands as its flow until it runs out, and a
 * link that is asked for more than it carries is divided max-min fairly.
 */
#ifndef CXLEMU_MODEL_LINKS_H
#define CXLEMU_MODEL_LINKS_H

#include "record/record.h"
#include "system/system.h"

#define LINKS_CPUS_MAX 1024U

/* What one slice moves to and from a tier. */
struct traffic {
    double bytes[DIRECTIONS];
    double stream_bytes[DIRECTIONS]; /* the part that no instruction waits for */
};

struct flow {
    const void *thread;
    uint32_t cpu;
    uint64_t until_ns;
    double (*gbps)[DIRECTIONS]; /* by link: what it would move if that link had no limit */
};

struct link_totals {
    double bytes[DIRECTIONS];
    double above_cap_ns;
    uint64_t above_cap_until_ns;
};

struct links {
    const struct system *system;
    struct flow flows[LINKS_CPUS_MAX];
    size_t flow_count;
    struct link_totals totals[SYSTEM_LINKS_MAX];
};

/* How long a slice takes before links are considered: `flowing_ns`, and `stalled_ns` on top. */
struct slice_time {
    double flowing_ns; /* in which its streams move */
    double stalled_ns; /* in which the core waits for single misses, and its streams with it */
};

struct link_delay {
    double bandwidth_ns;
    double congestion_ns; /* what ports that several devices share add to that */
};

void links_destroy(struct links *links);

/* Drops the flows that have run out, and the ones that this slice replaces. */
void links_expire(struct links *links, const void *thread, const struct slice *slice);

/* The mean wait behind other cores' traffic at the switch ports on the way to a tier. */
double links_queue_ns(const struct links *links, unsigned tier, enum direction direction);

/* Carries a slice's traffic, given by tier, and makes it that core's flow. */
struct link_delay links_carry(struct links *links, const void *thread, const struct slice *slice,
                              const struct traffic *traffic, struct slice_time time);

#endif
