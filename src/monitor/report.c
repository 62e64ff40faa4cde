#include "monitor/report.h"

#include "base/kernel.h"
#include "base/text.h"
#include "monitor/sockets/addresses.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>

/* Once the command has ended we may have let go of the stream, but one of its children can still have it. */
static void print(struct request *request, const char *text)
{
    char line[LINE_MAX_LENGTH];
    const size_t length = format_line(line, text);

    if (write_all(STDERR_FILENO, line, length) || errno != EBADF)
        return;
    SCOPED int borrowed = request_borrow(request, STDERR_FILENO);
    if (borrowed >= 0 && fd_is(borrowed, request->monitor->standard_error))
        (void)write_all(borrowed, line, length);
}

static void explain(struct request *request, pid_t pid, promise_set missing, const char *subject)
{
    char name[4 * sizeof(struct process_name)], quoted[3 * MESSAGE_MAX] = "", text[LINE_MAX_LENGTH];

    if (subject != NULL)
        escape(quoted, sizeof quoted, subject, "\"\\");
    (void)snprintf(text, sizeof text, "%s[%d]: pledge \"%s\", syscall %s%s%s%s",
                   escape(name, sizeof name, process_name(pid).text, "\\"), pid, promise_names(missing).text,
                   call_name(request->call), subject != NULL ? " \"" : "", quoted, subject != NULL ? "\"" : "");
    print(request, text);
}

long report_violation(struct request *request, promise_set missing, const char *subject)
{
    static _Atomic pid_t last_ended; /* its other threads may have been about to do the same */

    if (plan_holds(request->plan, P(ERROR)))
        return -ENOSYS;
    const struct process_status *caller = request_caller(request);
    if (caller == NULL || !request_is_live(request))
        return -ENOSYS;
    if (atomic_exchange(&last_ended, caller->pid) != caller->pid && !request->plan->policy->quiet)
        explain(request, caller->pid, missing, subject);
    const bool is_shielded = caller->shielded_signals >> (SIGABRT - 1) & 1;
    (void)syscall(SYS_tgkill, caller->pid, request->tid, is_shielded ? SIGKILL : SIGABRT);
    return -ENOSYS;
}

promise_set promise_for_family(int family)
{
    if (family == AF_UNIX)
        return P(UNIX);
    return family == AF_NETLINK ? P(ROUTE) : P(INET);
}

promise_set promise_for_socket(struct request *request)
{
    if (!(request->demand->any & P(UNIX)))
        return 0;
    __attribute__((cleanup(socket_release))) struct held_socket held;
    return socket_hold(request, &held) == 0 ? promise_for_family(held.domain) & request->demand->any : 0;
}

long report_unmet(struct request *request, const char *subject)
{
    const int soft_errno = demand_soft_errno(request->demand, request->plan->promises);

    if (soft_errno != 0)
        return -soft_errno;
    const promise_set fitting = promise_for_socket(request);
    return report_violation(request, fitting != 0 ? fitting : request_missing(request), subject);
}
