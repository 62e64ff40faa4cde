#include "enforce/seccomp.h"

#include "base/kernel.h"
#include "enforce/filter.h"

#include <errno.h>
#include <sys/random.h>

bool seccomp_draw_values(const struct plan *plan, struct launch_values *values)
{
    *values = (struct launch_values){.uid = plan->host.uid, .gid = plan->host.gid};
    /* GRND_INSECURE only means that an early boot does not wait. */
    return getrandom(&values->ticket, sizeof values->ticket, GRND_INSECURE) == sizeof values->ticket ||
           fail_errno("cannot draw a random number");
}

static long install(const struct filter *filter, unsigned long flags)
{
    /* Before Linux 5.16, a filter also turns on slow mitigations, which protect the command and not us. */
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter->program);
}

/* The kernel checks the flags before it finds that there is no program. */
bool seccomp_has_killable_wait(void)
{
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                   SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, NULL) != 0 &&
           errno != EINVAL;
}

bool seccomp_install(const struct plan *plan, const struct launch_values *values, int *listener)
{
    const unsigned long flags = plan->has_monitor ? SECCOMP_FILTER_FLAG_NEW_LISTENER : 0;
    static struct filter filter; /* on the stack, every page of it would be touched */
    struct gates gates;

    *listener = -1;
    if (!plan->host.has_seccomp)
        return true;
    gates_set(&gates, plan);
    gates.promised[TOPIC_LIBRARY] = plan->has_monitor ? ASK : ALLOW;
    if (!filter_specialise(&filter, &gates, values))
        return false;
    /* Without the killable wait (Linux 5.19), a signal can restart a call that the monitor has already made. */
    long result = install(&filter, flags == 0 ? 0 : flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV);
    if (result < 0 && errno == EINVAL && flags != 0)
        result = install(&filter, flags);
    if (plan->has_monitor)
        *listener = (int)result;
    return result >= 0 || fail_errno("cannot install the seccomp filter");
}

bool seccomp_write(const struct launch_values *values, int fd, const void *bytes, size_t size)
{
    return syscall(SYS_write, fd, bytes, size, 0, 0, values->ticket) == (long)size;
}
