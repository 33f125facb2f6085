/* Whether to go on following what a target left running when it ended. */
#ifndef CXLEMU_LAUNCH_LEFTOVERS_H
#define CXLEMU_LAUNCH_LEFTOVERS_H

#include "launch/session.h"

struct leftovers {
    uint64_t busy_at_ns, cpu_ns; /* when they last made progress, and their CPU time then */
};

/* Daemons are waited for, and other jobs while they work. Needs the session's lock. */
bool leftovers_worth_following(const struct session *session, struct leftovers *leftovers,
                               uint64_t now_ns);

#endif
