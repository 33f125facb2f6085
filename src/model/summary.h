/* What a run came to: all that the reports show. */
#ifndef CXLEMU_MODEL_SUMMARY_H
#define CXLEMU_MODEL_SUMMARY_H

#include "model/engine.h"
#include "model/tally.h"

#define COVERAGE_LOW 0.9 /* below this, a report carries a warning */

struct summary {
    const struct system *system;
    const struct policy_set *policies;
    const char *source, *pause, *ticks;
    int exit_status; /* 128 + the signal, if one ended the target */
    int signal;

    double wall_ns, native_ns;
    double slowdown;
    struct range slowdown_range;
    double injected_ns;                /* paid toward the delay, by all threads */
    double overhead_ns;                /* taken from them beyond that */
    double observed_ns, unobserved_ns; /* of user time */
    double instructions;
    uint64_t threads, processes;
    struct tally tally;

    struct tier_totals tiers[SYSTEM_TIERS_MAX];
    uint64_t peak_pages[SYSTEM_TIERS_MAX];
    struct link_totals links[SYSTEM_LINKS_MAX];
    double walks;
    uint64_t congestion_events;
};

static inline double summary_coverage(const struct summary *summary)
{
    return summary->observed_ns > 0
               ? summary->observed_ns / (summary->observed_ns + summary->unobserved_ns)
               : 0;
}

#endif
