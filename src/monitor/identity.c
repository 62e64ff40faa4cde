/* Raw calls throughout: libc's would change every thread, and the others are acting for other callers. */
#include "monitor/identity.h"

#include "base/kernel.h"

#include <string.h>

/* To read a caller and to end one. No call that is made for a caller has a use for these. */
#define MONITOR_CAPABILITIES (CAPABILITY(SYS_PTRACE) | CAPABILITY(KILL))

static bool use_capabilities(const struct plan *plan, capability_set effective)
{
    const capability_set permitted =
        (plan->kept_capabilities | MONITOR_CAPABILITIES) & plan->host.capabilities.permitted;

    return plan->host.capabilities.permitted == 0 ||
           capabilities_set((struct capabilities){(effective | MONITOR_CAPABILITIES) & permitted, permitted, 0});
}

bool identity_start(struct monitor *monitor)
{
    const struct plan *plan = monitor->plan;

    /* Whether anyone but root keeps capabilities through the exec depends on more than we have looked at. */
    monitor->ids_may_differ = plan->host.has_mixed_ids || (plan->host.uid != 0 && plan->kept_capabilities != 0);
    return use_capabilities(plan, plan->host.capabilities.effective);
}

static bool take_groups(pid_t tid)
{
    static gid_t wanted[NGROUPS_MAX], held[NGROUPS_MAX]; /* only the loop's thread follows a caller */
    const int count = process_read_groups(tid, wanted, NGROUPS_MAX);

    if (count < 0)
        return false;
    return (getgroups(NGROUPS_MAX, held) == count && memcmp(held, wanted, (size_t)count * sizeof *held) == 0) ||
           syscall(SYS_setgroups, count, wanted) == 0;
}

/* This call reports no failure, so it is made twice: the second tells what the first did. */
static bool take_file_system_id(long call, unsigned id)
{
    (void)syscall(call, id);
    return (unsigned)syscall(call, id) == id;
}

/* The saved ids stay, as the way back. */
static bool take_ids(const struct plan *plan, const struct process_status *caller)
{
    const capability_set all = ~(capability_set)0;

    return syscall(SYS_setresgid, caller->gids[ID_REAL], caller->gids[ID_EFFECTIVE], -1) == 0 &&
           take_file_system_id(SYS_setfsgid, caller->gids[ID_FILE_SYSTEM]) &&
           syscall(SYS_setresuid, caller->uids[ID_REAL], caller->uids[ID_EFFECTIVE], -1) == 0 &&
           use_capabilities(plan, all) && take_file_system_id(SYS_setfsuid, caller->uids[ID_FILE_SYSTEM]);
}

bool identity_follow(struct request *request)
{
    if (!request->monitor->ids_may_differ)
        return true;
    const struct process_status *caller = request_caller(request);
    return caller != NULL && use_capabilities(request->plan, ~(capability_set)0) && take_groups(request->tid) &&
           take_ids(request->plan, caller) && use_capabilities(request->plan, caller->capabilities);
}

bool identity_set_limit(const struct request *request, limit_resource resource, const struct rlimit *limit)
{
    struct capabilities held;

    if (prlimit(request->tid, resource, limit, NULL) == 0)
        return true;
    if (!capabilities_get(&held) ||
        !capabilities_set((struct capabilities){held.effective | CAPABILITY(SYS_RESOURCE), held.permitted, 0}))
        return false;
    const bool is_set = prlimit(request->tid, resource, limit, NULL) == 0;
    return capabilities_set(held) && is_set;
}

bool identity_lend(const struct request *request, capability_set capability, bool is_lent)
{
    const struct plan *plan = request->monitor->plan;
    const capability_set usual =
        request->monitor->ids_may_differ ? request->caller.capabilities : plan->host.capabilities.effective;

    return !(plan->kept_capabilities & capability) || use_capabilities(plan, is_lent ? usual : usual & ~capability);
}
