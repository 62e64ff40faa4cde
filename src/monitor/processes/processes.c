#include "monitor/processes/processes.h"

#include "call-numbers.h"
#include "monitor/umasks.h"
#include "monitor/violation.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

long answer_umask(struct request *request)
{
    umasks_change((mode_t)request->arguments[0] & ACCESSPERMS);
    return ANSWER_CONTINUE;
}

/* Which argument holds the process's number. -1 if the call names a whole group or user in another way. */
static int target_index(const struct request *request)
{
    enum {
        IOPRIO_PROCESS = 1
    };
    const int kind = (int)request->arguments[0];

    if (request->call == CALL_getpriority || request->call == CALL_setpriority)
        return kind == PRIO_PROCESS ? 1 : -1;
    if (request->call == CALL_ioprio_get || request->call == CALL_ioprio_set)
        return kind == IOPRIO_PROCESS ? 1 : -1;
    return request->call == CALL_fcntl ? 2 : 0;
}

static bool is_own_thread(struct request *request, pid_t target)
{
    struct process_status status;

    return target == request->tid || (target > 0 && request_caller(request) != NULL &&
                                      process_read_status(target, &status) && status.pid == request->caller.pid);
}

const struct demand *process_call_demand(struct request *request)
{
    static const struct demand on_itself = {.all = P(STDIO)};
    const int index = target_index(request);
    uint64_t arguments[COUNT(request->arguments)];

    if (index < 0 || !is_own_thread(request, (pid_t)request->arguments[index]))
        return request->demand;
    if (request->demand->topic == TOPIC_SIGNAL || request->call == CALL_fcntl)
        return &on_itself;
    memcpy(arguments, request->arguments, sizeof arguments);
    arguments[index] = 0;
    return call_demand(request->call, arguments, &request->monitor->values);
}

/*
 * Descent is not enough: the monitor, and any child that the launcher had before, descend from the command too. But a
 * process that is ending has let go of its filters, and nothing can be done to it.
 */
static bool is_inside(struct request *request, pid_t target)
{
    const pid_t eldest = request->plan->supervision != NULL ? getpid() : (pid_t)request->monitor->values.self;
    const struct process_status *caller = request_caller(request);
    struct process_status status, own;

    return caller != NULL && process_read_status(target, &status) && process_read_status(getpid(), &own) &&
           (status.filters > own.filters || process_is_ending(target)) &&
           (process_descends_from(status.pid, eldest) || process_descends_from(status.pid, caller->pid));
}

/* The error is given here, because the number could be in use again by the time that the kernel looked. */
static long refuse_target(pid_t target)
{
    return kill(target, 0) != 0 && errno == ESRCH ? -ESRCH : -EPERM;
}

/* A process group counts as inside if its leader is, and the leader is not the command, which may share it. */
static long judge_target(struct request *request, pid_t target)
{
    const bool takes_groups = request->call == CALL_kill || request->call == CALL_fcntl;

    if (target > 0)
        return target == request->tid || is_inside(request, target) ? ANSWER_CONTINUE : refuse_target(target);
    if (!takes_groups || (target == 0 && request->call != CALL_kill) || target == INT_MIN)
        return ANSWER_CONTINUE; /* the caller itself, or a number that the kernel rejects */
    const pid_t leader = target == 0 ? getpgid(request->tid) : -target;
    if (leader > 1 && leader != (pid_t)request->monitor->values.self && is_inside(request, leader))
        return ANSWER_CONTINUE;
    return leader > 1 ? refuse_target(-leader) : -EPERM;
}

long answer_process(struct request *request)
{
    const struct plan *plan = request->plan;
    const int index = target_index(request);

    if (request_missing(request) != 0) {
        request->demand = process_call_demand(request);
        return request_missing(request) == 0 ? ANSWER_CONTINUE : report_unmet(request, NULL);
    }
    if (!plan->is_veiled)
        return ANSWER_CONTINUE;
    return index >= 0 ? judge_target(request, (pid_t)request->arguments[index]) : -EPERM;
}

long answer_shared_fds(struct request *request)
{
    request->monitor->fds_may_be_shared = true;
    return ANSWER_CONTINUE;
}

/* strace and gdb wait like this until no child is left, and would wait for the monitor for ever. */
long answer_wait_all(struct request *request)
{
    const pid_t command = (pid_t)request->monitor->values.self;
    const bool is_command =
        request->tid == command || (request_caller(request) != NULL && request->caller.pid == command);

    return is_command && !process_waits_for_another(command) ? -ECHILD : ANSWER_CONTINUE;
}
