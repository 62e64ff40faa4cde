/*
 * A call may continue only where the kernel still decides, or where no more than stat's answer could leak: the caller
 * can change its path as soon as we have read it. Every other call is made here, on the files that were judged.
 */
#include "monitor/files/files.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/files/entries.h"
#include "monitor/files/excuses.h"
#include "monitor/files/file_actions.h"
#include "monitor/files/opening.h"
#include "monitor/files/own_landlock.h"
#include "monitor/files/permit.h"
#include "monitor/files/procfs.h"
#include "monitor/files/refusals.h"
#include "monitor/files/walk.h"
#include "monitor/violation.h"
#include "plan/gates/file_gates.h"

#include <errno.h>
#include <string.h>

static const char *subject(const struct hearing *hearing)
{
    const struct target *target = &hearing->call.targets[0];

    return target->is_descriptor ? NULL : target->text;
}

/* What a rule takes from a grant is refused by that rule. Adding the promise would not help. */
static bool is_only_narrowed(const struct hearing *hearing)
{
    struct rights excused[COUNT(hearing->rights)];
    bool is_narrowed = false;

    for (size_t i = 0; i < hearing->call.target_count; i++) {
        const struct rights *rights = &hearing->rights[i];
        const bool is_taken = rights->is_narrowed || rights->is_strangers;
        excused[i] = (struct rights){.waived = is_taken ? rights->rule->excused : rights->waived};
        is_narrowed |= is_taken;
    }
    return is_narrowed && call_is_waived(&hearing->call, excused, hearing->missing) && permit(hearing) != 0;
}

long files_weigh_promises(struct hearing *hearing)
{
    struct request *request = hearing->request;
    const struct path_call *call = &hearing->call;

    if (call->action == ACTION_CHOWN) {
        const enum owner_change change = owner_change(request, call);
        if (change == OWNER_UNCHANGED && !plan_holds(request->plan, P(FATTR)) && plan_holds(request->plan, P(STDIO)) &&
            call->targets[0].is_descriptor)
            return request_reply(request, -call->locations[0].error), ANSWER_GIVEN;
        /* Without the privilege it would fail unconfined too, and those who copy a file's owner expect that. */
        if (change == OWNER_TO_OTHER && call->targets[0].is_open_file && plan_holds(request->plan, P(FATTR)) &&
            !(request->plan->host.capabilities.effective & CAPABILITY(CHOWN)))
            return call->locations[0].object < 0 ? -call->locations[0].error : -EPERM;
        hearing->missing = (change == OWNER_TO_OTHER ? P(CHOWN) : P(FATTR)) & ~request->plan->promises;
    }
    if (hearing->missing == 0 || call_is_waived(call, hearing->rights, hearing->missing))
        return 0;
    if (is_only_narrowed(hearing))
        return 0;
    if (hearing->missing & ~NAMED_PROMISES)
        return report_unmet(request, NULL);
    /* OpenSSL, for one, goes on without its configuration only if that is missing. */
    const bool is_probe = call_is_probe(request->plan, call);
    const int error = !is_probe                                                                            ? -ENOSYS
                      : call->locations[0].error == ENOENT || path_within(call->locations[0].path, "/etc") ? -ENOENT
                                                                                                           : -EACCES;
    if (request->plan->tells_refusals)
        refusal_tell(hearing, error);
    return is_probe ? error : report_violation(request, hearing->missing, subject(hearing));
}

/* Whether an open of this kind could be turned towards a file that Landlock lets it have and the rules do not. */
static bool open_could_leak(const struct layers *layers, int flags)
{
    const int access = flags & O_ACCMODE;

    if (flags & O_PATH)
        return false;
    if ((flags & OPEN_TMPFILE) && layers->leaks_unnamed)
        return true;
    if (access != O_RDONLY && (layers->leaked & LETTER_W) && (~flags & (O_CREAT | O_EXCL)))
        return true;
    return access == O_RDONLY ? layers->leaked & LETTER_R : access == O_RDWR && layers->leaks_both;
}

static bool kernel_guards_open(const struct hearing *hearing)
{
    const struct request *request = hearing->request;
    const struct plan *plan = request->plan;

    if (hearing->call.is_rewritten)
        return request->call == CALL_openat2 && !gates_distrust_openat2(plan);
    if (open_could_leak(&plan->layers, (int)hearing->call.operands[0]) ||
        (request->demand->topic == TOPIC_TRUNCATE && plan->host.landlock_abi < ABI_TRUNCATE))
        return false;
    return hearing->missing == 0 || !gates_distrust_opens(plan);
}

/* Whether the call can do no harm in the kernel's hands, whatever a second thread makes of its paths. */
static bool kernel_guards(const struct hearing *hearing)
{
    const struct path_call *call = &hearing->call;
    const struct plan *plan = hearing->request->plan;

    if (plan->layers.has_no_landlock)
        return path_call_needs(call) == 0 && !call->is_rewritten && hearing->request->demand->topic != TOPIC_MAY_WRITE;
    switch (call->action) {
    case ACTION_OPEN:
        return kernel_guards_open(hearing);
    case ACTION_TRUNCATE:
        return plan->host.landlock_abi >= ABI_TRUNCATE;
    case ACTION_ACCESS:
        return hearing->request->demand->topic != TOPIC_MAY_WRITE;
    case ACTION_SYMLINK:
    case ACTION_RENAME:
    case ACTION_LINK:
        return plan->paths.ways.count == 0 && !(plan->layers.heard & LETTER_C);
    default:
        return call->action >= FIRST_ENTRY_ACTION ? !call->is_rewritten : path_call_needs(call) == 0;
    }
}

/* Whether the kernel would answer as the rules do for this target. refusal is their answer to the whole call. */
static bool kernel_agrees(const struct hearing *hearing, size_t index, int refusal)
{
    const struct plan *plan = hearing->request->plan;
    const struct location *location = &hearing->call.locations[index];
    const struct rights *rights = &hearing->rights[index];
    /* The file may be gone by the time that the kernel looks. */
    const letter_set needed = path_call_needs(&hearing->call) |
                              (path_call_opens_with(&hearing->call, O_CREAT) ? rights->letters & LETTER_C : 0);

    if (location->is_capability || location->is_detoured || rights->is_by_name ||
        (plan->layers.shares_terminals && strcmp(location->path, "/dev/ptmx") == 0))
        return false;
    if (!(needed & ~rights->letters) && rights->is_visible)
        return !(needed & ~rights->kernel) && !(refusal != 0 && plan->in_capmode);
    /* Landlock refuses it too, but would say EACCES of a hidden file. And a mount may just have fallen off. */
    return !plan->in_capmode && !plan->layers.has_no_landlock && !rights->is_narrowed &&
           !(plan->layers.narrows && location->path[0] != '\0');
}

static bool kernel_decides(const struct hearing *hearing, int refusal)
{
    const struct plan *plan = hearing->request->plan;
    const enum action action = hearing->call.action;

    /* The monitor can do neither for the caller. */
    if (action == ACTION_CHDIR || action == ACTION_EXEC)
        return refusal == 0 || !(plan->in_capmode || plan->layers.has_no_landlock ||
                                 (action == ACTION_EXEC && (plan->layers.leaked & LETTER_X)));
    for (size_t i = 0; i < hearing->call.target_count; i++)
        if (!kernel_agrees(hearing, i, refusal))
            return false;
    return kernel_guards(hearing);
}

/* Capabilities and the runtime's grants are exempt: an inner sandbox keeps both. */
static bool concerns_own_landlock(const struct hearing *hearing)
{
    const struct path_call *call = &hearing->call;
    const letter_set needed = path_call_needs(call);

    if (!(needed & (LETTER_R | LETTER_W | LETTER_C)) ||
        (needed == LETTER_R && (hearing->rights[0].waived & LETTER_R)) ||
        (call->locations[0].is_capability && call->locations[call->target_count - 1].is_capability))
        return false;
    return call->action <= ACTION_TRUNCATE || call->action >= FIRST_ENTRY_ACTION;
}

long files_perform(void *argument)
{
    struct hearing *hearing = argument;

    if (hearing->call.action == ACTION_OPEN)
        return open_for_caller(hearing->request, &hearing->call, hearing->rights);
    if (hearing->call.action >= FIRST_ENTRY_ACTION)
        return change_entry_for_caller(hearing->request, &hearing->call, hearing->rights);
    return perform_for_caller(hearing->request, &hearing->call, hearing->rights);
}

static bool is_private_to_another_process(struct request *request, struct location *location)
{
    if (location->object < 0 || !is_on_procfs(location->object, &location->status))
        return false;
    name_location(request, location->object, NULL, location);
    return !procfs_may_open(request, location->path, location->status.st_mode);
}

static long act(struct hearing *hearing)
{
    struct request *request = hearing->request;
    struct path_call *call = &hearing->call;

    if (is_private_to_another_process(request, &call->locations[0]))
        return -EACCES;
    if (request->plan->is_pledged)
        path_call_strip_mode(call, S_ISUID | S_ISGID);
    return concerns_own_landlock(hearing) ? own_landlock_apply(request, files_perform, hearing)
                                          : files_perform(hearing);
}

static long judge(struct hearing *hearing)
{
    struct request *request = hearing->request;
    const struct path_call *call = &hearing->call;

    for (size_t i = 0; i < call->target_count; i++)
        hearing->rights[i] = rights_at(request, &call->targets[i], &call->locations[i]);
    const long refusal = hearing->missing != 0 ? files_weigh_promises(hearing) : 0;
    if (refusal != 0)
        return refusal;
    const int error = permit(hearing);
    if (error != 0 && request->plan->tells_refusals)
        refusal_tell(hearing, error);
    if (kernel_decides(hearing, error))
        return ANSWER_CONTINUE;
    return error != 0 ? error : act(hearing);
}

/*
 * Opening a file for writing took w, which covers its attributes, unless it was inherited or is a device. So its name
 * need not be found again for each of the three calls with which tar finishes a file.
 */
static bool hold_written_file(struct hearing *hearing)
{
    struct request *request = hearing->request;
    const struct path_call *call = &hearing->call;
    struct location *location = hearing->call.locations;

    if (!call->targets[0].is_open_file || path_call_needs(call) != LETTER_ATTRIBUTES || hearing->missing != 0 ||
        request->plan->in_capmode || request->plan->layers.has_no_landlock)
        return false;
    SCOPED int fd = request_borrow(request, call->targets[0].directory);
    location_start(location);
    if (fd < 0 || (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY || fstat(fd, &location->status) != 0 ||
        !S_ISREG(location->status.st_mode))
        return false;
    FOR_EACH (const struct handed_fd, handed, request->plan->handed)
        if (same_file(handed->id, file_id(&location->status)))
            return false;
    location->object = move_fd(&fd);
    hearing->rights[0] = (struct rights){.letters = LETTER_ATTRIBUTES, .is_visible = true};
    return true;
}

static long locate_and_judge(struct hearing *hearing)
{
    const bool is_settled = hold_written_file(hearing);

    if (!is_settled)
        path_call_locate(hearing->request, &hearing->call);
    const long answer = is_settled ? act(hearing) : judge(hearing);
    path_call_release(&hearing->call);
    return answer;
}

static bool landlock_guards_unread(const struct request *request)
{
    const struct plan *plan = request->plan;
    const enum topic topic = request->demand->topic;

    if (gates_distrust_opens(plan) || plan->host.landlock_abi == 0 || plan->layers.has_no_landlock)
        return false;
    if (topic <= TOPIC_OPEN_CREATE)
        return request->call == CALL_creat
                   ? !(plan->layers.leaked & LETTER_W)
                   : !open_could_leak(&plan->layers, (int)request->arguments[request->call == CALL_open ? 1 : 2]);
    return topic == TOPIC_ENTRY ||
           (topic == TOPIC_RELINK && plan->paths.ways.count == 0 && !(plan->layers.heard & LETTER_C));
}

/* A process that has made itself unreadable can still load its libraries, where Landlock judges that open. */
static long answer_unread(struct request *request, int error)
{
    const enum topic topic = request->demand->topic;
    const bool only_looks =
        topic == TOPIC_FSTAT || ((topic == TOPIC_LOOK || topic == TOPIC_MAY_WRITE) && !request->plan->in_capmode &&
                                 !request->plan->layers.has_no_landlock);

    if (error == -EACCES && (only_looks ? request_missing(request) == 0 : landlock_guards_unread(request)))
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
        answer = locate_and_judge(&hearing);
    }
    request->demand = first_demand;
    return answer;
}
