#include "launch/stage.h"

#include "base/bequest.h"
#include "enforce/scratch.h"
#include "launch/keeper.h"
#include "monitor/files/host_side.h"
#include "monitor/files/own_entries.h"
#include "monitor/identity.h"
#include "report/lines.h"
#include "report/report.h"

#include <string.h>
#include <sys/prctl.h>

/* The variables that the user let through are copies, and stay in force for the monitor. */
void stage_forget_secrets(const struct plan *plan)
{
    string_list kept = plan->users_environment;

    (void)prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
    if (!plan->policy->clear_environment)
        return;
    for (char **setting = environ; *setting != NULL; setting++)
        explicit_bzero(*setting, strlen(*setting));
    if (APPEND(kept, NULL))
        memcpy(&environ, &kept.items, sizeof environ); /* nobody writes through it */
}

/* Each call that blocks holds a few descriptors. */
static void raise_file_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < limit.rlim_max)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

bool stage_part_from_command(const struct stage *stage, int kept)
{
    const struct monitor *monitor = &stage->monitor;
    const struct namespaces *spaces = &stage->namespaces;

    stage_forget_secrets(monitor->plan);

    /* Holding the namespaces moves the cost of tearing them down out of the command's exit. */
    const int fds[] = {STDERR_FILENO,
                       monitor->listener,
                       monitor->command,
                       kept,
                       monitor->observer != NULL ? monitor->observer->fd : -1,
                       spaces->root,
                       spaces->user,
                       spaces->host_root,
                       spaces->host_cwd,
                       spaces->mount,
                       spaces->network};
    return close_all_but_bequests(fds, COUNT(fds));
}

bool stage_become_monitor(struct stage *stage)
{
    struct monitor *monitor = &stage->monitor;
    const struct namespaces *spaces = &stage->namespaces;

    report_start(monitor);
    raise_file_limit();
    monitor->root = spaces->root >= 0 ? spaces->root : open("/", O_PATH | O_CLOEXEC);
    monitor->own_fds = open("/proc/self/fd", O_PATH | O_CLOEXEC);
    if (!host_side_start(monitor->plan, keeper_catch_up))
        return false;
    if (monitor->plan->layers.keeps_mounts)
        keeper_start(monitor->plan, spaces, (pid_t)monitor->values.self);
    if (monitor->plan->policy->quiet && monitor->plan->supervision == NULL && !keeper_guards(monitor->plan))
        lines_release(monitor);
    return monitor->root >= 0 && identity_start(monitor);
}

bool stage_restore_signals(const struct stage *stage)
{
    return sigprocmask(SIG_SETMASK, &stage->inherited_mask, NULL) == 0 || fail_errno("cannot restore the signal mask");
}

void stage_clear(const struct stage *stage)
{
    own_entries_remove();
    scratch_remove(&stage->plan);
}
