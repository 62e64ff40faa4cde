/*
 * The monitor is started before the launcher confines itself, and stays in the host's namespaces. The two share their
 * memory and descriptors, and only one runs at a time: the monitor sleeps until the exec leaves both to it. So nothing
 * is copied, the listener needs no sending, and the exec has no address space to tear down.
 */
#include "launch/beside.h"

#include "base/kernel.h"
#include "base/stack.h"
#include "launch/keeper.h"
#include "monitor/loop.h"

#include <linux/futex.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/prctl.h>

/* A command that is over at once, and asks nothing, need not share its processor with the monitor's start. */
static bool ends_unheard(const struct stage *stage)
{
    enum {
        PATIENCE_MILLISECONDS = 5
    };
    struct pollfd calls = {.fd = stage->monitor.listener, .events = POLLIN};

    return !keeper_guards(&stage->plan) && poll(&calls, 1, PATIENCE_MILLISECONDS) > 0 && calls.revents == POLLHUP;
}

static void serve(struct stage *stage)
{
    const bool has_parted = stage_part_from_command(stage, -1);

    if (has_parted && ends_unheard(stage))
        return;
    if (has_parted && stage_become_monitor(stage))
        loop_serve(&stage->monitor);
    else if (keeper_guards(&stage->plan)) /* its calls fail without us, but a hidden file could come to light */
        (void)syscall(SYS_pidfd_send_signal, stage->monitor.command, SIGKILL, NULL, 0);
}

/* errno is the launcher's too, and the wait sets it only when the launcher is gone already. */
static int run_beside(void *argument)
{
    struct stage *stage = argument;

    while (stage->is_launching)
        (void)syscall(SYS_futex, &stage->is_launching, FUTEX_WAIT, 1, NULL);
    if (stage->monitor.listener >= 0)
        serve(stage);
    stage_clear(stage);
    /* Whoever waits for the command gets the processor first. Only then do we tear down our memory and the view. */
    close(STDERR_FILENO);
    (void)poll(NULL, 0, 1);
    _exit(EXIT_SUCCESS);
}

bool beside_launch(struct stage *stage)
{
    struct monitor *monitor = &stage->monitor;

    stage->is_launching = 1;
    monitor->command = sys_pidfd_open((pid_t)monitor->values.self, 0);
    if (monitor->command < 0 || syscall(SYS_set_tid_address, &stage->is_launching) < 0)
        return fail_errno("cannot start the monitor");
    const pid_t pid = clone(run_beside, spare_stack(), CLONE_VM | CLONE_FILES, stage);
    if (pid < 0)
        return fail_errno("cannot start the monitor");
    (void)setpgid(pid, 0); /* out of the way of Ctrl-Z and of signals to the job */
    if (monitor->plan->host.yama_scope > 0)
        (void)prctl(PR_SET_PTRACER, pid, 0, 0, 0);
    return stage_restore_signals(stage) && stage->become_command();
}
