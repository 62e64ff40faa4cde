#include "monitor/library/escort.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "enforce/seccomp.h"
#include "monitor/library/registers.h"
#include "monitor/processes/dumpable.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

/* Gives the status of its next stop, or 0 if it has ended. */
static int await_stop(pid_t tid)
{
    int status;

    return waitpid(tid, &status, __WALL | __WNOTHREAD) == tid && WIFSTOPPED(status) ? status : 0;
}

static bool is_call_stop(int status)
{
    return WSTOPSIG(status) == (SIGTRAP | 0x80);
}

static void detach(pid_t tid, int status)
{
    (void)ptrace(PTRACE_DETACH, tid, NULL, status >> 16 == 0 && !is_call_stop(status) ? (long)WSTOPSIG(status) : 0L);
}

static bool set_mask(pid_t tid, uint64_t mask)
{
    return ptrace(PTRACE_SETSIGMASK, tid, sizeof mask, &mask) == 0;
}

/* The call must be one that the filter allows. Only SIGSTOP can come between, and is sent again afterwards. */
static void inject(pid_t tid, struct system_call call)
{
    struct registers saved, registers;
    bool was_stopped = false;
    uint64_t mask;

    if (!registers_get(tid, &saved) || ptrace(PTRACE_GETSIGMASK, tid, sizeof mask, &mask) != 0)
        return;
    registers = saved;
    registers_rewind(&registers, &call);
    bool goes_on = set_mask(tid, UINT64_MAX) && registers_set(tid, &registers);
    for (int stops = 0; goes_on && stops < 2 && ptrace(PTRACE_SYSCALL, tid, NULL, NULL) == 0;) {
        const int status = await_stop(tid);
        const bool is_signal = status >> 16 == 0 && !is_call_stop(status);
        stops += is_call_stop(status);
        was_stopped |= is_signal && WSTOPSIG(status) == SIGSTOP;
        goes_on = status != 0 && (!is_signal || WSTOPSIG(status) == SIGSTOP);
    }
    (void)(registers_set(tid, &saved) && set_mask(tid, mask));
    if (was_stopped)
        (void)syscall(SYS_tkill, tid, SIGSTOP);
}

/* Gives the answer, and stops the thread before it sees that. Before Linux 5.19 the stop would restart the call. */
static bool answer_and_hold(const struct request *request, long answer, int *status)
{
    if (request->is_forwarded || !request_is_live(request) || !seccomp_has_killable_wait() ||
        ptrace(PTRACE_SEIZE, request->tid, NULL, (long)PTRACE_O_TRACESYSGOOD) != 0)
        return false;
    (void)ptrace(PTRACE_INTERRUPT, request->tid, NULL, NULL);
    request_reply(request, answer);
    *status = await_stop(request->tid);
    return true;
}

long escort_id_change(struct request *request)
{
    int status;

    if (!dumpable_pretend(request->tid, false) || !answer_and_hold(request, ANSWER_CONTINUE, &status))
        return ANSWER_CONTINUE;
    inject(request->tid, (struct system_call){CALL_prctl, {PR_SET_DUMPABLE, 1, 0, 0, PRCTL_MARK_INJECTED}});
    detach(request->tid, status);
    return ANSWER_GIVEN;
}

bool escort_abort(struct request *request)
{
    enum {
        BELOW_RED_ZONE = 256
    };
    const uint64_t default_action[4] = {0};
    const pid_t pid = request->caller.pid, tid = request->tid;
    struct registers registers;
    int status;

    if (!answer_and_hold(request, -ENOSYS, &status) || !registers_get(tid, &registers))
        return false;
    const uint64_t spare = registers_stack(&registers) - BELOW_RED_ZONE;
    if (pid == 1)
        inject(tid, (struct system_call){CALL_exit_group, {128 + SIGABRT}});
    else if (request_write(request, spare, default_action, sizeof default_action) == 0)
        inject(tid, (struct system_call){CALL_rt_sigaction, {SIGABRT, spare, 0, sizeof(uint64_t)}});
    (void)set_mask(tid, ~((uint64_t)1 << (SIGABRT - 1)));
    const bool is_open =
        process_read_status(tid, &request->caller) && !(request->caller.shielded_signals >> (SIGABRT - 1) & 1);
    (void)syscall(SYS_tgkill, pid, tid, is_open ? SIGABRT : SIGKILL);
    detach(tid, status);
    return true;
}

/* If the fork fails, this waits on for the next one, or for a signal. */
static void *follow_fork(void *argument)
{
    struct request *request = argument;
    const pid_t tid = request->tid;
    const long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK;
    const bool is_seized = request_is_live(request) && ptrace(PTRACE_SEIZE, tid, NULL, options) == 0;
    unsigned long child = 0;

    request_reply(request, ANSWER_CONTINUE);
    free(request);
    int status = is_seized ? await_stop(tid) : 0;
    if (status >> 16 == PTRACE_EVENT_FORK || status >> 16 == PTRACE_EVENT_VFORK)
        (void)ptrace(PTRACE_GETEVENTMSG, tid, NULL, &child);
    if (status != 0)
        detach(tid, status);
    if (child != 0 && (status = await_stop((pid_t)child)) != 0) {
        inject((pid_t)child, (struct system_call){CALL_prctl, {PR_SET_PTRACER, (uint64_t)getpid()}});
        detach((pid_t)child, status);
    }
    return NULL;
}

long escort_fork(const struct request *request)
{
    struct request *copy = malloc(sizeof *copy);
    pthread_t thread;

    if (copy == NULL)
        return -ENOMEM;
    *copy = *request;
    if (pthread_create(&thread, NULL, follow_fork, copy) != 0) {
        free(copy);
        return -EAGAIN;
    }
    pthread_detach(thread);
    return ANSWER_GIVEN;
}
