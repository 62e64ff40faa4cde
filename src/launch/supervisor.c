#include "launch/supervisor.h"

#include "base/clock.h"
#include "base/kernel.h"
#include "base/stack.h"
#include "base/text.h"
#include "launch/news.h"
#include "launch/tree.h"
#include "launch/waiter.h"
#include "monitor/loop.h"
#include "monitor/process.h"
#include "plan/environment.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

enum {
    GRACE_MILLISECONDS = 2000
};

struct supervisor {
    struct stage *stage;
    struct monitor *monitor;
    int waiter; /* a socket; -1 once it has been told the end */
    pid_t launcher, command;
    uint64_t deadline;         /* or 0 */
    struct sigaction on_child; /* as it was inherited */
    bool has_failed, has_stopped, timed_out;
};

static void tell(const struct supervisor *supervisor, struct news news)
{
    (void)send(supervisor->waiter, &news, sizeof news, MSG_NOSIGNAL);
}

/* It stops when the command does, and whoever continues or kills the command may not know of it. */
static void wake_waiter(const struct supervisor *supervisor)
{
    if (supervisor->has_stopped && supervisor->waiter >= 0 && getppid() == supervisor->launcher)
        kill(supervisor->launcher, SIGCONT);
}

static void tell_end(struct supervisor *supervisor, struct news news)
{
    const struct observer *observer = supervisor->monitor->observer;

    if (observer != NULL && !observer->finish(news.kind == NEWS_ALL_ENDED)) {
        say("%s", last_error()->cause);
        news.value = W_EXITCODE(STATUS_LAUNCHER, 0);
    }
    if (news.kind == NEWS_ALL_ENDED)
        loop_deliver_last();
    supervisor->monitor->command_ended(supervisor->monitor);
    tell(supervisor, news);
    wake_waiter(supervisor);
    close_fd(&supervisor->waiter);
}

/* Gives whether any descendant is left. After a timeout, the waiter is told only when none is. */
static bool reap(struct supervisor *supervisor)
{
    pid_t child;
    int status, final_status = -1;

    while ((child = waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED | __WALL)) > 0) {
        if (child == supervisor->command && WIFSTOPPED(status)) {
            supervisor->has_stopped = true;
            tell(supervisor, (struct news){NEWS_STOPPED, WSTOPSIG(status)});
        } else if (child == supervisor->command && WIFCONTINUED(status)) {
            wake_waiter(supervisor);
        } else if (child == supervisor->command) {
            supervisor->command = 0;
            final_status = status;
        }
    }
    if ((final_status >= 0 || child != 0) && !supervisor->timed_out)
        tell_end(supervisor, (struct news){child == 0 ? NEWS_ENDED : NEWS_ALL_ENDED, final_status});
    return child == 0;
}

static void signal_tree(const struct supervisor *supervisor, int signal_number)
{
    /* Where /proc cannot be read, --best-effort still reaches the command itself. */
    if (!supervisor->monitor->plan->host.can_list_processes && supervisor->command > 0)
        kill(supervisor->command, signal_number);
    process_signal_descendants(signal_number);
}

/* Gives false when the grace is over too. */
static bool keep_time(struct supervisor *supervisor)
{
    if (supervisor->deadline == 0 || clock_milliseconds() < supervisor->deadline)
        return true;
    if (supervisor->timed_out)
        return false;
    supervisor->timed_out = true;
    supervisor->deadline = clock_milliseconds() + GRACE_MILLISECONDS;
    signal_tree(supervisor, SIGTERM);
    signal_tree(supervisor, SIGCONT);
    return true;
}

static int time_left(const struct supervisor *supervisor)
{
    const uint64_t now = clock_milliseconds(), left = supervisor->deadline > now ? supervisor->deadline - now : 0;

    if (supervisor->deadline == 0)
        return -1;
    return left < INT_MAX ? (int)left : INT_MAX;
}

/* systemd stops a unit by signalling its main process and then all the others. Twice may mean "stop at once". */
static bool has_reached_all(struct received_signal received)
{
    const struct timespec patience = {.tv_nsec = 250000000};
    siginfo_t own;
    sigset_t same;

    sigemptyset(&same);
    sigaddset(&same, received.number);
    return received.manager != 0 && sigtimedwait(&same, &own, &patience) > 0 && own.si_pid == received.manager;
}

static bool pass_on_signal(const struct supervisor *supervisor)
{
    struct received_signal received;

    if (recv(supervisor->waiter, &received, sizeof received, 0) != sizeof received)
        return false;
    if (supervisor->command > 0 && !has_reached_all(received))
        kill(supervisor->command, received.number);
    return true;
}

/* Gives whether the tree ended by itself. The waiter only ever hangs up by being killed, in the command's stead. */
static bool watch(struct supervisor *supervisor)
{
    struct signalfd_siginfo unused;
    sigset_t children;

    sigemptyset(&children);
    sigaddset(&children, SIGCHLD);
    const int signals = signalfd(-1, &children, SFD_NONBLOCK);
    while (reap(supervisor)) {
        struct pollfd events[] = {{.fd = signals, .events = POLLIN}, {.fd = supervisor->waiter, .events = POLLIN}};
        if (signals < 0 || (poll(events, COUNT(events), time_left(supervisor)) < 0 && errno != EINTR) ||
            (events[1].revents != 0 && !pass_on_signal(supervisor)) || !keep_time(supervisor))
            return false;
        while (read(signals, &unused, sizeof unused) > 0)
            continue;
    }
    return true;
}

static void *serve(void *monitor)
{
    loop_serve(monitor);
    return NULL;
}

/*
 * A parent in another group of the same session makes the command's job look like one that a shell controls. If it is
 * not, the kernel stops it on Ctrl-Z for good, and hangs up all of it, our caller too, when the command ends while a
 * member is stopped. So we leave the session, unless a shell does control the job or we may have to open /dev/tty.
 */
static void leave_job(const struct plan *plan)
{
    SCOPED int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    const bool stays = terminal >= 0 && (getpgrp() != getsid(0) || (plan->is_pledged && plan_holds(plan, P(TTY))));

    (void)(stays ? setpgid(0, 0) : setsid());
}

static _Noreturn void supervise(struct supervisor *supervisor)
{
    struct monitor *monitor = supervisor->monitor;
    const uint64_t timeout = monitor->plan->policy->timeout;
    pthread_t thread;

    supervisor->deadline = timeout == 0 ? 0 : clock_milliseconds() + timeout;
    tell(supervisor, (struct news){NEWS_STARTED, supervisor->command});
    leave_job(monitor->plan);
    if (!stage_part_from_command(supervisor->stage, supervisor->waiter) || !stage_become_monitor(supervisor->stage) ||
        (monitor->listener >= 0 && pthread_create(&thread, NULL, serve, monitor) != 0) || !watch(supervisor)) {
        signal_tree(supervisor, SIGKILL);
        tree_end();
    }
    if (supervisor->timed_out)
        tell_end(supervisor, (struct news){NEWS_ALL_ENDED, W_EXITCODE(STATUS_TIMED_OUT, 0)});
    stage_clear(supervisor->stage);
    _exit(EXIT_SUCCESS);
}

/* A number that, unlike a process id, is never used again. 0 if the kernel has none. */
static uint64_t unique_id(pid_t pid)
{
    SCOPED int pidfd = sys_pidfd_open(pid, 0);
    struct stat status;

    return pidfd >= 0 && fstat(pidfd, &status) == 0 ? status.st_ino : 0;
}

static bool readdress_by_pidfd(string_list *environment, pid_t launcher)
{
    const char *value = environment_get(environment, "LISTEN_PIDFDID");
    uint64_t id;

    if (value == NULL || !parse_number(value, UINT64_MAX, &id) || id != unique_id(launcher))
        return true;
    const char *setting = arena_format("LISTEN_PIDFDID=%ju", (uintmax_t)unique_id(getpid()));
    return setting != NULL && environment_put(environment, setting);
}

/* These variables say which process they are meant for. */
static bool readdress(string_list *environment, pid_t launcher)
{
    static const char *const names[] = {"LISTEN_PID", "WATCHDOG_PID", "SYSTEMD_EXEC_PID"};
    uint64_t pid;

    for (size_t i = 0; i < COUNT(names); i++) {
        const char *value = environment_get(environment, names[i]);
        if (value == NULL || !parse_number(value, INT_MAX, &pid) || (pid_t)pid != launcher)
            continue;
        const char *setting = arena_format("%s=%d", names[i], getpid());
        if (setting == NULL || !environment_put(environment, setting))
            return false;
    }
    return readdress_by_pidfd(environment, launcher);
}

/* Runs in the monitor's memory while the monitor waits, so the monitor finds the error there if there is one. */
static int run_command(void *argument)
{
    struct supervisor *supervisor = argument;
    struct stage *stage = supervisor->stage;

    stage->monitor.values.self = (uint32_t)getpid();
    supervisor->has_failed =
        !((sigaction(SIGCHLD, &supervisor->on_child, NULL) == 0 || fail_errno("cannot restore SIGCHLD")) &&
          readdress(&stage->plan.environment, supervisor->launcher) && stage_restore_signals(stage) &&
          stage->become_command());
    return EXIT_FAILURE;
}

static bool start_command(struct supervisor *supervisor)
{
    if (prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != 0)
        return fail_errno("cannot become the reaper of the command's orphans");
    supervisor->command = clone(run_command, spare_stack(), CLONE_VM | CLONE_VFORK | CLONE_FILES | SIGCHLD, supervisor);
    return supervisor->command > 0 ? !supervisor->has_failed : fail_errno("cannot start the command's process");
}

bool supervisor_launch(struct stage *stage)
{
    struct supervisor supervisor = {.stage = stage, .monitor = &stage->monitor, .launcher = getpid()};
    int ends[2];
    pid_t child;

    if (!relay_open(&stage->relay, &stage->plan, stage->namespaces.relay_socket))
        return false;
    stage->monitor.relay = stage->relay.own;
    if (sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &supervisor.on_child) != 0 ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0 ||
        prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) != 0 || (child = fork()) < 0)
        return fail_errno("cannot start the monitor");
    if (child > 0)
        waiter_stand_in(stage, child, ends[0]);

    close(ends[0]);
    supervisor.waiter = ends[1];
    if (start_command(&supervisor))
        supervise(&supervisor);
    stage_clear(stage);
    say("%s", last_error()->cause);
    tell(&supervisor, (struct news){NEWS_ENDED, W_EXITCODE((int)last_error()->status, 0)});
    _exit(EXIT_FAILURE);
}
