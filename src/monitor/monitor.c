/*
 * The monitor shares the launcher's descriptor table until the exec, so the listener reaches it as a mere number. It
 * is started before the launcher confines itself, and stays in the host's namespaces.
 */
#include "monitor/monitor.h"

#include "base/kernel.h"
#include "enforce/seccomp.h"
#include "monitor/identity.h"
#include "monitor/loop.h"
#include "monitor/supervisor.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

enum {
    HANDOVER_OFFSET = 2
}; /* an eventfd cannot carry 0, and the listener may be -1 */

static bool receive_listener(struct monitor *monitor)
{
    struct pollfd events[] = {{.fd = monitor->handover, .events = POLLIN}, {.fd = monitor->command, .events = POLLIN}};
    eventfd_t value;

    while (poll(events, COUNT(events), -1) < 0)
        if (errno != EINTR)
            return false;
    if (!(events[0].revents & POLLIN) || eventfd_read(monitor->handover, &value) != 0)
        return false;
    monitor->listener = (int)value - HANDOVER_OFFSET;
    return true;
}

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

    (void)setpgid(0, 0); /* out of the way of Ctrl-Z and of signals to the job */
    examine_stderr(monitor);
    monitor_forget_secrets(monitor->plan);
    if (!receive_listener(monitor))
        return false;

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

static bool start_beside(struct monitor *monitor)
{
    monitor->values.self = (uint32_t)getpid();
    monitor->command = sys_pidfd_open(getpid(), 0);
    if (monitor->command < 0)
        return fail_errno("cannot start the monitor");
    monitor->pid = sys_fork_with(CLONE_FILES);
    if (monitor->pid != 0)
        return monitor->pid > 0 || fail_errno("cannot start the monitor");
    if (monitor_take_over(monitor, -1))
        loop_serve(monitor);
    _exit(EXIT_SUCCESS);
}

bool monitor_start(struct monitor *monitor)
{
    const struct plan *plan = monitor->plan;
    sigset_t all, inherited;

    monitor->handover = -1;
    if (!plan->has_monitor && plan->supervision == NULL) {
        monitor->values.self = (uint32_t)getpid();
        return true;
    }
    monitor->handover = eventfd(0, EFD_CLOEXEC);
    sigfillset(&all);
    if (monitor->handover < 0 || sigprocmask(SIG_SETMASK, &all, &inherited) != 0)
        return fail_errno("cannot start the monitor");
    if (!(plan->supervision != NULL ? supervisor_start(monitor) : start_beside(monitor)))
        return false;
    if (plan->host.yama_scope > 0 && plan->supervision == NULL)
        (void)prctl(PR_SET_PTRACER, monitor->pid, 0, 0, 0);
    return sigprocmask(SIG_SETMASK, &inherited, NULL) == 0 || fail_errno("cannot restore the signal mask");
}

bool monitor_hand_over(const struct monitor *monitor, int listener)
{
    const eventfd_t value = (eventfd_t)listener + HANDOVER_OFFSET;

    return monitor->handover < 0 || seccomp_write(&monitor->values, monitor->handover, &value, sizeof value) ||
           fail_errno("cannot wake the monitor");
}
