#include "monitor/library/library.h"

#include "call-numbers.h"
#include "monitor/dispatch.h"
#include "monitor/identity.h"
#include "monitor/library/escort.h"
#include "monitor/library/execs.h"
#include "monitor/library/operations.h"
#include "monitor/library/other_calls.h"
#include "monitor/library/path_calls.h"
#include "monitor/library/tracer.h"
#include "monitor/processes/ids.h"
#include "monitor/processes/processes.h"

#include <errno.h>
#include <sched.h>
#include <sys/resource.h>

bool library_unwrap(struct request *request)
{
    return request->call != CALL_prctl || (uint32_t)request->arguments[4] != PRCTL_MARK_FORWARDED ||
           tracer_unwrap(request);
}

bool library_is_concerned(const struct request *request)
{
    return request->monitor->is_librarys || request->demand->topic == TOPIC_LIBRARY || states_exist();
}

/* For a call that the terms allow. sandbox-run's filter has allowed one that came by the tracer. */
static long leave_to_outer(struct request *request)
{
    const struct monitor *monitor = request->monitor;

    if (monitor->is_librarys || monitor->observer != NULL || request->is_forwarded)
        return ANSWER_CONTINUE;
    request->plan = monitor->plan;
    request->demand = call_demand(request->call, request->arguments, &monitor->values);
    request->answer = dispatch;
    return identity_follow(request) ? dispatch(request) : -EACCES;
}

static bool forks(const struct request *request)
{
    return request->call == CALL_fork || request->call == CALL_vfork ||
           (request->call == CALL_clone && !(request->arguments[0] & CLONE_THREAD));
}

static bool changes_mark(const struct request *request)
{
    if (request->call == CALL_prlimit64)
        return (uint32_t)request->arguments[1] == RLIMIT_LOCKS && request->arguments[2] != 0;
    return request->call == CALL_setrlimit && (uint32_t)request->arguments[0] == RLIMIT_LOCKS;
}

static bool sets_sticky_bit(const struct request *request)
{
    const int call = request->call;

    if (call == CALL_chmod || call == CALL_fchmod || call == CALL_mknod)
        return request->arguments[1] & S_ISVTX;
    return (call == CALL_fchmodat || call == CALL_fchmodat2 || call == CALL_mknodat) &&
           (request->arguments[2] & S_ISVTX);
}

static struct state_plan *plan_of(const struct request *request, struct state *state, bool looks_for_moves)
{
    if (state->plan != NULL && looks_for_moves && !state_plan_is_current(request->monitor, state->plan)) {
        state_plan_release(state->plan);
        state->plan = NULL;
    }
    if (state->plan == NULL)
        state->plan = state_plan_make(request->monitor, &state->terms);
    return state->plan;
}

/* A rule stays with its directory. In a long veil that only gives, a move is looked for once something is missed. */
static long answer_path(struct request *request, struct state *state)
{
    enum {
        FEW = 16
    };
    const bool looks_first = state->plan->places.narrows || state->plan->places.directories.count <= FEW;

    request->answer = path_calls_answer;
    if (plan_of(request, state, looks_first) == NULL)
        return -ENOMEM;
    request->hold = &state->plan->hold;
    const long answer = path_calls_answer(request);
    if (answer != -ENOENT || looks_first || state_plan_is_current(request->monitor, state->plan))
        return answer;
    request->plan = request->monitor->plan;
    if (plan_of(request, state, true) == NULL)
        return -ENOMEM;
    request->hold = &state->plan->hold;
    return path_calls_answer(request);
}

static long judge(struct request *request, struct state *state)
{
    const struct state_plan *plan = state->plan;
    const enum topic topic = request->demand->topic;
    const uint32_t verdict = gates_verdict(&plan->gates, request->demand);
    const bool may_set_clock =
        (request->call == CALL_adjtimex || request->call == CALL_clock_adjtime) && !plan_holds(&plan->own, P(SETTIME));

    /* With -v the launcher's filter sends on what it would have refused. */
    if (plan->outer != NULL && verdict_errno(gates_plain_verdict(&plan->outer_gates, request->demand)) != 0 &&
        !request->is_forwarded)
        return leave_to_outer(request);
    if (verdict != ALLOW && verdict != ASK)
        return -(long)(verdict & SECCOMP_RET_DATA);
    if (changes_mark(request) && plan_holds(&plan->own, P(PROC) | P(ID)))
        return -EPERM;
    if (verdict == ALLOW && !may_set_clock && !(plan->own.is_pledged && sets_sticky_bit(request)))
        return leave_to_outer(request);
    if (!identity_follow(request))
        return -EACCES;
    request->hold = &state->plan->hold;
    request->plan = &plan->joint;
    if (verdict == ALLOW && may_set_clock)
        return other_calls_read_clock(request);
    if (!topic_takes_path(topic) && topic != TOPIC_FSTAT) {
        request->answer = other_calls_answer;
        return identity_lend(request, CAPABILITY(NET_ADMIN), plan_holds(&plan->joint, P(WROUTE) | P(PF)))
                   ? other_calls_answer(request)
                   : -EACCES;
    }
    const long answer = answer_path(request, state);
    return answer == ANSWER_CONTINUE ? leave_to_outer(request) : answer;
}

/* The library's own monitor is no ancestor, and may have no capability over the process. */
static long keep_readable(struct request *request, const struct terms *terms)
{
    const struct host *host = &request->monitor->plan->host;
    const bool changes_ids = request->demand->topic == TOPIC_IDENTITY && (request->demand->all & P(ID)) &&
                             request->call != CALL_setgroups && request->monitor->ids_may_differ;

    if (!request->monitor->is_librarys || terms->is_traced || (host->capabilities.permitted & CAPABILITY(SYS_PTRACE)))
        return ANSWER_CONTINUE;
    if (forks(request) && host->yama_scope > 0)
        return identity_follow(request) ? escort_fork(request) : -EAGAIN;
    return changes_ids && !identity_call_is_idle(request) ? escort_id_change(request) : ANSWER_CONTINUE;
}

long library_answer(struct request *request)
{
    /* No process is taken for another here, and nobody holds the ticket. */
    static const struct launch_values nobody = {.self = NO_PROCESS, .uid = UINT32_MAX, .gid = UINT32_MAX};
    const enum topic topic = request->demand->topic;
    struct process_note *note = notes_find(request->tid);
    struct state *state = states_find(request, note);

    if (state == NULL || (state = execs_settle(request, note, state)) == NULL)
        return -ENOSYS;
    if (operations_expect(request))
        return ANSWER_CONTINUE;
    if (topic == TOPIC_LIBRARY)
        return identity_follow(request) ? operations_answer(request, state) : ENOSYS;
    if (state->terms.hearing == HEARS_LAUNCHERS)
        return leave_to_outer(request);
    if (plan_of(request, state, false) == NULL)
        return -ENOMEM;
    if (request->monitor->is_librarys && request->monitor->values.self == 1 &&
        (topic == TOPIC_WAIT_ALL || topic == TOPIC_WAIT_ANY) && (state->terms.promises & P(STDIO)))
        return answer_wait_all(request);
    request->demand = call_demand(request->call, request->arguments, &nobody);
    const long answer = judge(request, state);
    if (answer == ANSWER_CONTINUE && forks(request) && note != NULL &&
        !(identity_follow(request) && states_can_pass_on(request, notes_find(request->tid))))
        return -EPERM;
    return answer == ANSWER_CONTINUE ? keep_readable(request, &state->terms) : answer;
}
