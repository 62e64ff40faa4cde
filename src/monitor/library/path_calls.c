/*
 * The path is read and looked up once, each plan judges the files that were found, and the call is made on those. The
 * monitor cannot make a chdir or an exec. A raced chdir gains nothing, because each later lookup is judged by where it
 * ends, and a raced exec is found out at the new program's first call.
 */
#include "monitor/library/path_calls.h"

#include "call-numbers.h"
#include "monitor/files/files.h"
#include "monitor/files/own_landlock.h"
#include "monitor/files/permit.h"
#include "monitor/files/procfs.h"
#include "monitor/files/refusals.h"
#include "monitor/files/walk.h"
#include "monitor/library/beneath.h"
#include "monitor/library/execs.h"
#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

static bool is_by_name(const struct target *target)
{
    return target->directory == AT_FDCWD;
}

static void locate(const struct state_plan *plan, struct hearing *hearing)
{
    struct request *request = hearing->request;

    request->plan = state_plan_outermost(plan);
    for (size_t i = 0; i < hearing->call.target_count; i++) {
        const struct target *target = &hearing->call.targets[i];
        struct location *location = &hearing->call.locations[i];
        if (plan->in_capmode && !is_by_name(target) && !target->is_descriptor)
            beneath_lookup(request, target, location);
        else
            lookup(request, target, location);
    }
}

/* Beneath one of the launcher's capabilities a lookup finds no name, and the veil needs one. */
static struct rights own_rights(struct request *request, const struct target *target, const struct location *found)
{
    if (!found->is_capability)
        return rights_at(request, target, found);
    struct location named = *found;
    named.is_capability = false;
    if (named.object >= 0 && !target->is_entry)
        name_location(request, named.object, NULL, &named);
    else if (named.directory >= 0 && strchr(named.name, '/') == NULL)
        name_location(request, named.directory, named.name, &named);
    return rights_at(request, target, &named);
}

static long weigh_promises(struct hearing *hearing, const struct demand *first_demand)
{
    const struct request *request = hearing->request;

    hearing->missing = request_missing(request) | demand_missing(first_demand, request->plan->promises);
    return hearing->missing != 0 ? files_weigh_promises(hearing) : 0;
}

/* Only what a new program needs in order to start has a name, and no directory that it could then use as a capability.
 */
static bool has_name_in_capmode(const struct hearing *hearing, size_t index)
{
    const struct path_call *call = &hearing->call;
    const struct rights *rights = &hearing->rights[index];

    return rights->rule != NULL && rights->rule->origin == ORIGIN_RUNTIME && rights->rule->waived != 0 &&
           !(path_call_needs(call) & ~rights->rule->waived) && call->action != ACTION_CHDIR &&
           !(call->action == ACTION_OPEN && S_ISDIR(call->locations[index].status.st_mode));
}

/* Such a file was opened with w or before the veil, and a program may finish it. */
static bool is_open_for_writing(const struct hearing *hearing)
{
    const struct request *request = hearing->request;
    const struct location *location = &hearing->call.locations[0];
    struct open_file file = {0};

    if (location->object < 0 || !S_ISREG(location->status.st_mode))
        return false;
    if (request->plan->host.can_borrow_fds)
        file.flags = fcntl(location->object, F_GETFL);
    else if (request_is_alone(request))
        (void)lookup_open_file(request, hearing->call.targets[0].directory, &file);
    return file.flags > 0 && (file.flags & O_ACCMODE) != O_RDONLY;
}

static long judge_by_terms(const struct state_plan *plan, struct hearing *hearing, const struct demand *first_demand)
{
    const struct path_call *call = &hearing->call;

    hearing->request->plan = &plan->own;
    for (size_t i = 0; i < call->target_count; i++)
        hearing->rights[i] = own_rights(hearing->request, &call->targets[i], &call->locations[i]);
    const long refusal = weigh_promises(hearing, first_demand);
    if (refusal != 0)
        return refusal;
    for (size_t i = 0; i < call->target_count && plan->in_capmode; i++)
        if (is_by_name(&call->targets[i]) && !has_name_in_capmode(hearing, i))
            return -ENOENT;
    /* A device file of one's own would open the whole disk. */
    if (call->action == ACTION_MKNOD && (plan->is_veiled || plan->in_capmode) &&
        (S_ISBLK(call->mode) || S_ISCHR(call->mode)))
        return -EPERM;
    return call->targets[0].is_open_file && is_open_for_writing(hearing) ? 0 : permit(hearing);
}

static long judge_by_outer(const struct state_plan *plan, struct hearing *hearing, const struct demand *first_demand)
{
    const struct path_call *call = &hearing->call;
    const letter_set own_letters = hearing->rights[0].letters;

    hearing->request->plan = plan->outer;
    for (size_t i = 0; i < call->target_count; i++)
        hearing->rights[i] = rights_at(hearing->request, &call->targets[i], &call->locations[i]);
    long refusal = weigh_promises(hearing, first_demand);
    if (refusal == 0 && (refusal = permit(hearing)) != 0 && plan->outer->tells_refusals)
        refusal_tell(hearing, (int)refusal);
    hearing->rights[0].letters &= own_letters;
    return refusal;
}

static bool is_closed_in_proc(const struct state_plan *plan, struct request *request, const struct location *location)
{
    const struct plan *before = request->plan;

    request->plan = &plan->joint;
    const bool is_closed = location->object >= 0 && is_on_procfs(location->object, &location->status) &&
                           !procfs_may_open(request, location->path, location->status.st_mode);
    request->plan = before;
    return is_closed;
}

static long act(const struct state_plan *plan, struct hearing *hearing)
{
    struct request *request = hearing->request;
    struct path_call *call = &hearing->call;
    const struct location *location = &call->locations[0];

    if (is_closed_in_proc(plan, request, location))
        return -EACCES;
    /* These two links have another text for each reader. */
    if (call->action == ACTION_READLINK && S_ISLNK(location->status.st_mode) &&
        (strcmp(location->path, "/proc/self") == 0 || strcmp(location->path, "/proc/thread-self") == 0))
        return ANSWER_CONTINUE;
    if (plan->joint.is_pledged)
        path_call_strip_mode(call, S_ISUID | S_ISGID | S_ISVTX);
    /* Where reading stands in for O_PATH, it takes the promise. */
    if (!plan_holds(&plan->own, P(RPATH)) && call->action == ACTION_OPEN)
        hearing->rights[0].letters &= ~(letter_set)LETTER_R;
    const bool concerns_landlock = call->action <= ACTION_TRUNCATE || call->action >= FIRST_ENTRY_ACTION;
    const long answer =
        concerns_landlock ? own_landlock_apply(request, files_perform, hearing) : files_perform(hearing);
    /* The kernel would read the flags of openat2 again, and a directory that it opened would be a capability. */
    if (answer == ANSWER_CONTINUE && (plan->in_capmode || request->call == CALL_openat2))
        return plan->in_capmode ? -EACCES : -ENOSYS;
    return answer;
}

static long expect_exec(const struct state_plan *plan, struct hearing *hearing)
{
    const mode_t mode = hearing->call.locations[0].status.st_mode;
    const struct path_rule *rule = hearing->rights[0].rule;

    if (plan->has_execpromises && S_ISREG(mode) && (mode & (S_ISUID | S_ISGID)))
        return -EACCES;
    /* A memfd has no name for the veil to judge, and running it would lift the veil. */
    if (plan->is_veiled && !plan->has_execpromises && (rule == NULL || !(rule->letters & LETTER_X)))
        return -EACCES;
    const long refusal = execs_expect(hearing->request, &hearing->call);
    return refusal != 0 ? refusal : ANSWER_CONTINUE;
}

static long judge(const struct state_plan *plan, struct hearing *hearing, const struct demand *first_demand)
{
    const enum action action = hearing->call.action;
    long refusal = judge_by_terms(plan, hearing, first_demand);

    if (refusal != 0 || action == ACTION_CHDIR)
        return refusal != 0 ? refusal : ANSWER_CONTINUE;
    if (action == ACTION_EXEC)
        return expect_exec(plan, hearing);
    if (plan->outer != NULL)
        refusal = judge_by_outer(plan, hearing, first_demand);
    return refusal != 0 ? refusal : act(plan, hearing);
}

/* An exec that frees the program from a pledge alone need not even be read. */
static bool is_plain_exec(const struct state_plan *plan, const struct request *request)
{
    return request->demand->topic == TOPIC_EXEC && request_missing(request) == 0 && !plan->is_veiled &&
           !plan->in_capmode && !plan->has_execpromises;
}

static bool is_plain_fstat(const struct request *request, const struct target *target, int error)
{
    return request->demand->topic == TOPIC_FSTAT && request_missing(request) == 0 &&
           (error == -EACCES || (error == 0 && target->is_descriptor && !is_by_name(target)));
}

long path_calls_answer(struct request *request)
{
    const struct state_plan *plan = state_plan_of(request);
    const struct demand *first_demand = request->demand;
    struct hearing hearing;
    long answer;

    request->plan = &plan->own;
    if (is_plain_exec(plan, request))
        return (answer = execs_expect(request, NULL)) != 0 ? answer : ANSWER_CONTINUE;
    hearing.request = request;
    hearing.missing = 0;
    const int error = path_call_read(request, &hearing.call);
    if (is_plain_fstat(request, hearing.call.targets, error)) {
        answer = ANSWER_CONTINUE;
    } else if (error != 0) {
        request->demand = first_demand;
        answer = request_missing(request) != 0 ? report_unmet(request, NULL) : error;
    } else {
        locate(plan, &hearing);
        answer = judge(plan, &hearing, first_demand);
        path_call_release(&hearing.call);
    }
    request->demand = first_demand;
    return answer;
}
