#include "launch/leftovers.h"

#include <unistd.h>

#define IDLE_NS (1 * NS_PER_S) /* after which a background job is no longer waited for */
#define IDLE_CPU_NS (2 * NS_PER_MS)

bool leftovers_worth_following(const struct session *session, struct leftovers *leftovers,
                               uint64_t now_ns)
{
    const pid_t own_session = getsid(0);
    uint64_t cpu_ns = 0;
    bool daemon = false;
    size_t cursor = 0;
    for (const struct table_entry *entry; (entry = table_next(&session->processes, &cursor));) {
        const struct process *process = entry->value;
        const pid_t its_session = process->gone ? -1 : getsid(process->pid);
        cpu_ns += its_session < 0 ? 0 : proc_process_cpu_ns(process->pid);
        daemon |= its_session >= 0 && its_session != own_session;
    }
    if (cpu_ns < leftovers->cpu_ns || cpu_ns > leftovers->cpu_ns + IDLE_CPU_NS)
        *leftovers = (struct leftovers){now_ns, cpu_ns};
    return daemon || session->options->follow == FOLLOW_ALL ||
           now_ns - leftovers->busy_at_ns < IDLE_NS;
}
