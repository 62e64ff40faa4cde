/*
 * A call may continue only where the kernel still decides, or where no more than stat's answer could leak: the caller
 * can change its path as soon as we have read it. Every other call is made here, on the files that were judged.
 */
#include "monitor/files/files.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/files/excuses.h"
#include "monitor/files/file_actions.h"
#include "monitor/files/opening.h"
#include "monitor/files/own_landlock.h"
#include "monitor/violation.h"
#include "plan/gates/file_gates.h"

#include <errno.h>
#include <stdio.h>

struct hearing {
    struct request *request;
    struct path_call call;
    struct standing standings[2];
    promise_set missing;
};

static const char *subject(const struct hearing *hearing)
{
    const struct target *target = &hearing->call.targets[0];

    return target->is_descriptor ? NULL : target->text;
}

/* Gives 0 if the call goes on as if it had its promises. */
static long weigh_promises(struct hearing *hearing)
{
    struct request *request = hearing->request;
    const struct path_call *call = &hearing->call;

    if (call->action == ACTION_CHOWN) {
        const enum owner_change change = owner_change(request, call);
        if (change == OWNER_UNCHANGED && !plan_holds(request->plan, P(FATTR)) && plan_holds(request->plan, P(STDIO)) &&
            call->targets[0].is_descriptor)
            return request_reply(request, -call->locations[0].error), ANSWER_GIVEN;
        hearing->missing = (change == OWNER_TO_OTHER ? P(CHOWN) : P(FATTR)) & ~request->plan->promises;
    }
    if (hearing->missing == 0 || call_is_waived(call, hearing->standings, hearing->missing))
        return 0;
    if (hearing->missing & ~NAMED_PROMISES)
        return report_unmet(request, NULL);
    /* OpenSSL, for one, goes on without its configuration only if that is missing. */
    if (call_is_probe(request->plan, call))
        return call->locations[0].error == ENOENT || path_within(call->locations[0].path, "/etc") ? -ENOENT : -EACCES;
    return report_violation(request, hearing->missing, subject(hearing));
}

static bool kernel_decides_open(const struct hearing *hearing)
{
    const struct request *request = hearing->request;
    const struct plan *plan = request->plan;

    if (hearing->call.is_rewritten)
        return request->call == CALL_openat2 && !gates_distrust_openat2(plan);
    if (request->demand->topic == TOPIC_TRUNCATE && plan->host.landlock_abi < ABI_TRUNCATE)
        return false;
    return hearing->missing == 0 || !gates_distrust_opens(plan);
}

static bool kernel_decides(const struct hearing *hearing)
{
    const struct path_call *call = &hearing->call;
    const struct host *host = &hearing->request->plan->host;

    if (call->action == ACTION_CHDIR || call->action == ACTION_EXEC)
        return true;
    for (size_t i = 0; i < call->target_count; i++)
        if (call->locations[i].is_capability || call->locations[i].is_detoured || hearing->standings[i].is_by_name)
            return false;
    switch (call->action) {
    case ACTION_OPEN:
        return kernel_decides_open(hearing);
    case ACTION_TRUNCATE:
        return host->landlock_abi >= ABI_TRUNCATE;
    case ACTION_ACCESS:
        return hearing->request->demand->topic != TOPIC_MAY_WRITE;
    default:
        return call->action >= FIRST_ENTRY_ACTION ? !call->is_rewritten : path_call_needs(call) == 0;
    }
}

/* A file must not gain letters by getting another name, which is Landlock's rule too. */
static int check_move(const struct hearing *hearing)
{
    const struct standing *from = &hearing->standings[0], *to = &hearing->standings[1];
    const struct path_call *call = &hearing->call;
    const bool is_exchange = call->action == ACTION_RENAME && (call->operands[0] & RENAME_EXCHANGE);

    for (size_t i = 0; i < 2; i++)
        if ((from->is_by_name || to->is_by_name) && call->locations[i].object >= 0 &&
            S_ISDIR(call->locations[i].status.st_mode))
            return -EACCES;
    return (to->letters & ~from->letters) || (is_exchange && to->letters != from->letters) ? -EXDEV : 0;
}

static int check_target(const struct hearing *hearing, size_t index)
{
    const struct path_call *call = &hearing->call;
    const struct location *location = &call->locations[index];
    const struct standing *standing = &hearing->standings[index];
    const bool may_be_missing = call->targets[index].is_entry || path_call_opens_with(call, O_CREAT);
    const bool is_found =
        location->object >= 0 || (may_be_missing && location->error == ENOENT && location->directory >= 0);

    /* Where there is no name to judge, the lookup's own error tells nothing of any file. */
    if (!is_found && (standing->is_visible || location->path[0] == '\0'))
        return -location->error;
    if (call->action == ACTION_MKDIR && location->object >= 0 && standing->is_visible)
        return -EEXIST;
    /* ls -l asks for these of all that it can see, and complains of any other answer. */
    if ((call->action == ACTION_GET_XATTR || call->action == ACTION_LIST_XATTRS) && standing->is_visible &&
        standing->letters == 0)
        return -EOPNOTSUPP;
    const int error = standing_allows(standing, path_call_needs(call));
    return error == 0 && call->targets[index].is_entry && standing->is_immovable ? -EBUSY : error;
}

static int check_letters(const struct hearing *hearing)
{
    for (size_t i = 0; i < hearing->call.target_count; i++) {
        const int error = check_target(hearing, i);
        if (error != 0)
            return error;
    }
    return hearing->call.target_count == 2 ? check_move(hearing) : 0;
}

/* Descriptors and the runtime's grants are exempt: an inner sandbox keeps both. */
static bool would_defeat_own_landlock(const struct hearing *hearing)
{
    const struct path_call *call = &hearing->call;
    const letter_set needed = path_call_needs(call);

    if (!(needed & (LETTER_R | LETTER_W | LETTER_C)) ||
        (needed == LETTER_R && (hearing->standings[0].waived & LETTER_R)) ||
        (call->locations[0].is_capability && call->locations[call->target_count - 1].is_capability))
        return false;
    return (call->action <= ACTION_TRUNCATE || call->action >= FIRST_ENTRY_ACTION) &&
           caller_has_own_landlock(hearing->request);
}

static long act(struct hearing *hearing)
{
    struct request *request = hearing->request;
    struct path_call *call = &hearing->call;

    if (is_private_to_another_process(request, &call->locations[0]))
        return -EACCES;
    if (would_defeat_own_landlock(hearing))
        return request->call == CALL_openat2 ? -ENOSYS : -EACCES;
    if (request->plan->is_pledged) {
        /* A directory that passes on its group keeps doing so. */
        const struct stat *now = &call->locations[0].status;
        const mode_t kept = call->locations[0].object >= 0 && S_ISDIR(now->st_mode) ? now->st_mode : 0;
        call->mode &= ~(mode_t)(S_ISUID | S_ISGID) | (kept & S_ISGID);
    }
    if (call->action == ACTION_OPEN)
        return open_for_caller(request, call, &hearing->standings[0]);
    return perform_for_caller(request, call, &hearing->standings[0]);
}

static long judge(struct hearing *hearing)
{
    struct request *request = hearing->request;
    const struct path_call *call = &hearing->call;

    for (size_t i = 0; i < call->target_count; i++)
        hearing->standings[i] = standing_of(request, &call->targets[i], &call->locations[i]);
    const long refusal = hearing->missing != 0 ? weigh_promises(hearing) : 0;
    if (refusal != 0)
        return refusal;
    const bool continues = kernel_decides(hearing);
    if (continues && !request->plan->in_capmode)
        return ANSWER_CONTINUE;
    const int error = check_letters(hearing);
    if (error != 0)
        return error;
    return continues ? ANSWER_CONTINUE : act(hearing);
}

/* A process that has made itself unreadable can still load its libraries, because Landlock judges that open. */
static long answer_unread(struct request *request, int error)
{
    const struct plan *plan = request->plan;
    const enum topic topic = request->demand->topic;
    const bool only_looks =
        topic == TOPIC_FSTAT || ((topic == TOPIC_LOOK || topic == TOPIC_MAY_WRITE) && !plan->in_capmode);
    const bool landlock_decides = (topic <= TOPIC_OPEN_CREATE || topic == TOPIC_ENTRY || topic == TOPIC_RELINK) &&
                                  !gates_distrust_opens(plan) && plan->host.landlock_abi > 0;

    if (error == -EACCES && (landlock_decides || (only_looks && request_missing(request) == 0)))
        return ANSWER_CONTINUE;
    return request_missing(request) != 0 ? report_unmet(request, NULL) : error;
}

long files_answer(struct request *request)
{
    const struct demand *first_demand = request->demand;
    struct hearing hearing;
    const int error = path_call_read(request, &hearing.call);
    long answer = ANSWER_CONTINUE;

    hearing.request = request;
    hearing.missing = request_missing(request) | demand_missing(first_demand, request->plan->promises);
    if (error != 0) {
        request->demand = first_demand;
        return answer_unread(request, error);
    }
    const struct target *target = &hearing.call.targets[0];
    if (first_demand->topic != TOPIC_FSTAT || !target->is_descriptor || target->directory == AT_FDCWD) {
        path_call_locate(request, &hearing.call);
        answer = judge(&hearing);
        path_call_release(&hearing.call);
    }
    request->demand = first_demand;
    return answer;
}
