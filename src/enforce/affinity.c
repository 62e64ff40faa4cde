#include "enforce/affinity.h"

#include "base/error.h"

#include <sched.h>
#include <string.h>

static cpu_set_t inherited;
static bool is_held;

void affinity_hold(const struct host *host)
{
    const int current = sched_getcpu();
    cpu_set_t only;

    /* An outer filter might kill us for asking. */
    if (host->has_outer_filter || current < 0 || sched_getaffinity(0, sizeof inherited, &inherited) != 0)
        return;
    CPU_ZERO(&only);
    CPU_SET((size_t)current, &only);
    is_held = sched_setaffinity(0, sizeof only, &only) == 0;
}

/* The kernel remembers what was asked for. Asking for all lets the command use processors that are added later. */
bool affinity_release(void)
{
    cpu_set_t now;

    if (!is_held)
        return true;
    memset(&now, 0xff, sizeof now);
    if (sched_setaffinity(0, sizeof now, &now) == 0 && sched_getaffinity(0, sizeof now, &now) == 0 &&
        CPU_EQUAL(&now, &inherited))
        return true;
    return sched_setaffinity(0, sizeof inherited, &inherited) == 0 || fail_errno("cannot restore the CPU affinity");
}
