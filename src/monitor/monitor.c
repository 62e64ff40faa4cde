/*
 * The monitor is started before the launcher confines itself, and stays in the host's namespaces. The two share their
 * memory and descriptors, and only one runs at a time: the monitor sleeps until the exec leaves both to it. So nothing
 * is copied, the listener needs no sending, and the exec has no address space to tear down.
 */
#include "monitor/monitor.h"

#include "base/kernel.h"
#include "base/stack.h"
#include "monitor/identity.h"
#include "monitor/loop.h"
#include "monitor/supervision/supervisor.h"

#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

static void examine_stderr(struct monitor *monitor)
{
    struct stat status = {0};

    (void)fstat(STDERR_FILENO, &status);
    monitor->standard_error = file_id(&status);
    monitor->holds_up_reader = !S_ISREG(status.st_mode) && !(S_ISSOCK(status.st_mode) && getenv("JOURNAL_STREAM"));
}

void monitor_forget_secrets(const struct plan *plan)
{
    (void)prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
    for (char **setting = environ; plan->policy->clear_environment && *setting != NULL; setting++)
        explicit_bzero(*setting, strlen(*setting));
}

/* Each call that blocks holds a few descriptors. */
static void raise_file_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < limit.rlim_max)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

bool monitor_take_over(struct monitor *monitor, int kept)
{
    const struct namespaces *spaces = monitor->namespaces;

    examine_stderr(monitor);
    monitor_forget_secrets(monitor->plan);

    /* Holding the namespaces moves the cost of tearing them down out of the command's exit. */
    const int fds[] = {STDERR_FILENO,
                       monitor->listener,
                       monitor->command,
                       kept,
                       monitor->observer != NULL ? monitor->observer->fd : -1,
                       spaces->root,
                       spaces->mount,
                       spaces->network};
    if (!close_all_except(fds, COUNT(fds)))
        return false;
    raise_file_limit();
    monitor->root = spaces->root >= 0 ? spaces->root : open("/", O_PATH | O_CLOEXEC);
    monitor->own_fds = open("/proc/self/fd", O_PATH | O_CLOEXEC);
    if (!monitor->plan->paths.any_by_name && monitor->observer == NULL && chdir("/") != 0)
        return false;
    return monitor->root >= 0 && identity_start(monitor);
}

/* Descriptor 2 stays taken, by something that cannot be written to. */
void monitor_release_stderr(const struct monitor *monitor)
{
    if (monitor->holds_up_reader)
        (void)dup2(monitor->root, STDERR_FILENO);
}

/* errno is the launcher's too, and the wait sets it only when the launcher is gone already. */
static int run_beside(void *argument)
{
    struct monitor *monitor = argument;

    while (monitor->is_launching)
        (void)syscall(SYS_futex, &monitor->is_launching, FUTEX_WAIT, 1, NULL);
    if (monitor->listener >= 0 && monitor_take_over(monitor, -1))
        loop_serve(monitor);
    /* Whoever waits for the command gets the processor first. Only then do we tear down our memory and the view. */
    close(STDERR_FILENO);
    (void)poll(NULL, 0, 1);
    _exit(EXIT_SUCCESS);
}

static bool start_beside(struct monitor *monitor)
{
    monitor->is_launching = 1;
    monitor->command = sys_pidfd_open((pid_t)monitor->values.self, 0);
    if (monitor->command < 0 || syscall(SYS_set_tid_address, &monitor->is_launching) < 0)
        return fail_errno("cannot start the monitor");
    const pid_t pid = clone(run_beside, spare_stack(), CLONE_VM | CLONE_FILES, monitor);
    if (pid < 0)
        return fail_errno("cannot start the monitor");
    (void)setpgid(pid, 0); /* out of the way of Ctrl-Z and of signals to the job */
    if (monitor->plan->host.yama_scope > 0)
        (void)prctl(PR_SET_PTRACER, pid, 0, 0, 0);
    return true;
}

bool monitor_restore_signals(const struct monitor *monitor)
{
    return sigprocmask(SIG_SETMASK, &monitor->inherited_mask, NULL) == 0 ||
           fail_errno("cannot restore the signal mask");
}

bool monitor_launch(struct monitor *monitor)
{
    const struct plan *plan = monitor->plan;
    sigset_t all;

    monitor->listener = monitor->command = monitor->root = -1;
    monitor->values.self = (uint32_t)getpid();
    if (!plan->has_monitor && plan->supervision == NULL)
        return monitor->become_command();
    sigfillset(&all);
    if (sigprocmask(SIG_SETMASK, &all, &monitor->inherited_mask) != 0)
        return fail_errno("cannot start the monitor");
    if (plan->supervision != NULL)
        return supervisor_launch(monitor);
    return start_beside(monitor) && monitor_restore_signals(monitor) && monitor->become_command();
}
