#include "monitor/violation.h"

#include "base/kernel.h"
#include "monitor/sockets/held.h"

#include <errno.h>
#include <signal.h>

long report_violation(struct request *request, promise_set missing, const char *subject)
{
    static _Atomic pid_t last_ended; /* its other threads may have been about to do the same */

    if (plan_holds(request->plan, P(ERROR)))
        return -ENOSYS;
    const struct process_status *caller = request_caller(request);
    if (caller == NULL || !request_is_live(request))
        return -ENOSYS;
    if (atomic_exchange(&last_ended, caller->pid) != caller->pid)
        request->monitor->emit(request, &(struct event){EVENT_VIOLATION, caller->pid, request->call, missing, subject});
    const bool is_shielded = caller->shielded_signals >> (SIGABRT - 1) & 1;
    (void)syscall(SYS_tgkill, caller->pid, request->tid, is_shielded ? SIGKILL : SIGABRT);
    return -ENOSYS;
}

long report_refusal(struct request *request)
{
    static _Atomic pid_t last_told;
    const struct process_status *caller = request_caller(request);

    if (!plan_holds(request->plan, P(ERROR)) && caller != NULL &&
        atomic_exchange(&last_told, caller->pid) != caller->pid)
        request->monitor->emit(
            request, &(struct event){EVENT_REFUSAL, caller->pid, request->call, request_missing(request), NULL});
    return -request->demand->soft_errno;
}

long report_unmet(struct request *request, const char *subject)
{
    const int soft_errno = demand_soft_errno(request->demand, request->plan->promises);

    if (soft_errno != 0)
        return -soft_errno;
    const promise_set fitting = promise_for_socket(request);
    return report_violation(request, fitting != 0 ? fitting : request_missing(request), subject);
}
