#include "monitor/umasks.h"

#include "plan/gates/gates.h"

#include <poll.h>

enum {
    SLOTS = 16
};

static struct slot {
    pid_t tid; /* or 0 */
    int pidfd; /* tells when the id may have passed to another thread */
    mode_t mask;
} slots[SLOTS];
static bool has_changed;
static mode_t newest;

static bool changes_are_heard(const struct plan *plan)
{
    static struct gates gates;
    static bool is_known;

    if (!is_known)
        gates_set(&gates, plan);
    is_known = true;
    return gates.promised[TOPIC_UMASK] == ASK;
}

static void forget(struct slot *slot)
{
    if (slot->tid != 0)
        close(slot->pidfd);
    slot->tid = 0;
}

bool umasks_recall(pid_t tid, mode_t *mask)
{
    const struct slot *slot = &slots[tid % SLOTS];

    *mask = slot->mask;
    return slot->tid == tid && poll(&(struct pollfd){.fd = slot->pidfd, .events = POLLIN}, 1, 0) == 0;
}

void umasks_remember(const struct plan *plan, pid_t tid, const struct process_status *status)
{
    struct slot *slot = &slots[tid % SLOTS];

    /* Another thread's change may have been heard, and not be made yet. */
    if (!changes_are_heard(plan) || (has_changed && status->threads > 1 && status->umask != newest))
        return;
    forget(slot);
    const int pidfd = sys_pidfd_open(tid, tid == status->pid ? 0 : PIDFD_THREAD);
    if (pidfd >= 0)
        *slot = (struct slot){tid, pidfd, status->umask};
}

void umasks_change(mode_t mask)
{
    has_changed = true;
    newest = mask;
    for (size_t i = 0; i < SLOTS; i++)
        if (slots[i].mask != mask)
            forget(&slots[i]);
}
