#include "monitor/processes/ids.h"

#include "call-numbers.h"
#include "monitor/violation.h"

#include <errno.h>

static const struct id_call {
    int call;
    bool is_group;
    uint8_t count; /* of the ids among its arguments */
} id_calls[] = {
    {CALL_setuid, false, 1},   {CALL_setreuid, false, 2}, {CALL_setresuid, false, 3},
    {CALL_setfsuid, false, 1}, {CALL_setgid, true, 1},    {CALL_setregid, true, 2},
    {CALL_setresgid, true, 3}, {CALL_setfsgid, true, 1},  {CALL_setgroups, true, 0},
};

/* NULL for the calls on capabilities, and if the caller is gone. */
static const struct id_call *describe(struct request *request)
{
    for (size_t i = 0; i < COUNT(id_calls); i++)
        if (id_calls[i].call == request->call)
            return request_caller(request) != NULL ? &id_calls[i] : NULL;
    return NULL;
}

bool identity_call_is_idle(struct request *request)
{
    const struct id_call *call = describe(request);

    if (call == NULL || call->count == 0)
        return false;
    const unsigned *ids = call->is_group ? request->caller.gids : request->caller.uids;
    for (size_t i = 0; i < call->count; i++) {
        const unsigned asked = (unsigned)request->arguments[i];
        if (asked != UINT_MAX && asked != ids[call->count == 1 ? ID_EFFECTIVE : i])
            return false;
    }
    return true;
}

/* The launcher's capabilities count, and not the caller's, which the policy may have taken. */
bool identity_call_must_fail(struct request *request)
{
    const struct id_call *call = describe(request);

    if (call == NULL ||
        (request->plan->host.capabilities.permitted & (call->is_group ? CAPABILITY(SETGID) : CAPABILITY(SETUID))))
        return false;
    const unsigned *ids = call->is_group ? request->caller.gids : request->caller.uids;
    for (size_t i = 0; i < call->count; i++) {
        const unsigned asked = (unsigned)request->arguments[i];
        if (asked != UINT_MAX && asked != ids[ID_REAL] && asked != ids[ID_EFFECTIVE] && asked != ids[ID_SAVED])
            return true;
    }
    return call->count == 0;
}

static bool has_one_id(const unsigned *ids)
{
    return ids[ID_REAL] == ids[ID_EFFECTIVE] && ids[ID_REAL] == ids[ID_SAVED] && ids[ID_REAL] == ids[ID_FILE_SYSTEM];
}

long answer_identity(struct request *request)
{
    const struct plan *plan = request->plan;
    const bool is_promised = request_missing(request) == 0;

    if (!is_promised && !plan_holds(plan, P(STDIO)))
        return report_unmet(request, NULL);
    /* Two of the calls report no failure. The kernel refuses the change, and gives the id that stays. */
    if (identity_call_must_fail(request))
        return request->call == CALL_setfsuid || request->call == CALL_setfsgid ? ANSWER_CONTINUE : -EPERM;
    const bool is_idle = identity_call_is_idle(request);
    if (!is_promised)
        return is_idle ? ANSWER_CONTINUE : report_unmet(request, NULL);
    /* Following a caller's ids makes each later call slower, so it starts only with a call that could change them. */
    if ((plan->kept_capabilities != 0 || plan->host.has_mixed_ids) &&
        !(is_idle && has_one_id(request->caller.uids) && has_one_id(request->caller.gids)))
        request->monitor->ids_may_differ = true;
    return ANSWER_CONTINUE;
}
