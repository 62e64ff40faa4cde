#include "monitor/violation.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/sockets/held.h"
#include "monitor/tell.h"

#include <errno.h>
#include <signal.h>

void tell_violation(struct request *request, promise_set missing, const char *subject, const struct place *place)
{
    static _Atomic pid_t last_ended; /* its other threads may have been about to do the same */
    const struct process_status *caller = request_caller(request);

    if (caller != NULL && request_is_live(request) && atomic_exchange(&last_ended, caller->pid) != caller->pid)
        tell(caller_of(request),
             (struct event){.kind = EVENT_VIOLATION, .missing = missing, .subject = subject, .place = place});
}

void tell_soft_refusal(struct request *request, promise_set missing, const char *subject)
{
    const char *reason = missing & P(NEVER)       ? "no policy allows this"
                         : missing & P(UNPLEDGED) ? "no promise allows this"
                                                  : NULL;

    /* libc asks for this one first, and always does without it. */
    if (!request->plan->tells_refusals || request->call == CALL_clone3)
        return;
    if (request->demand->topic == TOPIC_NSS_SOCKET)
        reason = "libc makes such a socket to try nscd, and does without";
    tell(caller_of(request),
         (struct event){.kind = EVENT_REFUSAL, .missing = missing, .subject = subject, .reason = reason});
}

long report_violation(struct request *request, promise_set missing, const char *subject)
{
    if (plan_holds(request->plan, P(ERROR))) {
        if (subject == NULL || !topic_takes_path(request->demand->topic)) /* a path has been told with its place */
            tell_soft_refusal(request, missing, subject);
        return -ENOSYS;
    }
    const struct process_status *caller = request_caller(request);
    if (caller == NULL || !request_is_live(request))
        return -ENOSYS;
    tell_violation(request, missing, subject, NULL);
    const bool is_shielded = caller->shielded_signals >> (SIGABRT - 1) & 1;
    (void)syscall(SYS_tgkill, caller->pid, request->tid, is_shielded ? SIGKILL : SIGABRT);
    return -ENOSYS;
}

long report_refusal(struct request *request)
{
    tell(caller_of(request), (struct event){.kind = EVENT_REFUSAL,
                                            .missing = request_missing(request),
                                            .is_notable = !plan_holds(request->plan, P(ERROR))});
    return -request->demand->soft_errno;
}

long report_unmet(struct request *request, const char *subject)
{
    const int soft_errno = request_missing(request) != 0 ? request->demand->soft_errno : 0;

    if (soft_errno != 0) {
        tell_soft_refusal(request, request_missing(request), subject);
        return -soft_errno;
    }
    const promise_set fitting = promise_for_socket(request);
    return report_violation(request, fitting != 0 ? fitting : request_missing(request), subject);
}
