/*
 * The tracer judges nothing. It swaps a stopped call for a prctl that the first filter sends to the monitor, and leaves
 * the call in memory that only those two share. Afterwards it puts the registers back, with the monitor's answer or, if
 * that is to continue, set to make the call again and pass. Without a tracer the kernel fails such a call with ENOSYS.
 */
#include "monitor/library/tracer.h"

#include "base/kernel.h"
#include "base/text.h"
#include "call-numbers.h"
#include "monitor/library/registers.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

enum {
    MOST_IN_FLIGHT = 16384,
    /* Were the tracer to die, a call that it had stopped would go on unjudged. */
    OPTIONS = PTRACE_O_EXITKILL | PTRACE_O_TRACESECCOMP | PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK |
              PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC,
};

struct flight {
    _Atomic pid_t tid; /* 0 if the slot is free */
    bool may_pass;     /* the monitor has answered, and the thread is on its way to make the call again */
    struct registers saved;
};

/* One for all tracers. Only the pages in use take memory. */
static struct flights {
    atomic_size_t used;
    struct flight slots[MOST_IN_FLIGHT];
} * flights;

static struct flight *find(pid_t tid)
{
    for (size_t i = 0; flights != NULL && i < flights->used && i < MOST_IN_FLIGHT; i++)
        if (flights->slots[i].tid == tid)
            return &flights->slots[i];
    return NULL;
}

static struct flight *claim(pid_t tid)
{
    for (;;) {
        struct flight *flight = find(0);
        pid_t nobody = 0;
        if (flight != NULL && atomic_compare_exchange_strong(&flight->tid, &nobody, tid))
            return flight;
        if (flight == NULL && flights->used++ >= MOST_IN_FLIGHT)
            return NULL;
    }
}

static void release(pid_t tid)
{
    struct flight *flight = find(tid);

    if (flight != NULL)
        flight->tid = 0;
}

bool tracer_unwrap(struct request *request)
{
    const struct flight *flight = find(request->tid);

    if (flight == NULL || flight->may_pass)
        return false;
    const struct system_call call = registers_call(&flight->saved);
    request->call = call.number;
    memcpy(request->arguments, call.arguments, sizeof request->arguments);
    request->is_forwarded = true;
    return request_is_live(request);
}

static bool is_same_call(const struct registers *a, const struct registers *b)
{
    const struct system_call first = registers_call(a), second = registers_call(b);

    return first.number == second.number && memcmp(first.arguments, second.arguments, sizeof first.arguments) == 0;
}

/* These give the way to resume. They fail only for a thread that has been killed. */
static trace_request forward(pid_t tid)
{
    const struct system_call stand_in = {CALL_prctl, {[4] = PRCTL_MARK_FORWARDED}};
    struct flight *flight = find(tid);
    struct registers registers;

    if (!registers_get(tid, &registers) ||
        (flight != NULL && flight->may_pass && is_same_call(&flight->saved, &registers))) {
        release(tid);
        return PTRACE_CONT;
    }
    if (flight != NULL || (flight = claim(tid)) != NULL) {
        flight->may_pass = false;
        flight->saved = registers;
        registers_put_call(&registers, &stand_in);
    } else {
        registers.call = -1;
        registers_put_result(&registers, -EAGAIN);
    }
    (void)registers_set(tid, &registers);
    return flight != NULL ? PTRACE_SYSCALL : PTRACE_CONT;
}

static void deliver(pid_t tid)
{
    struct flight *flight = find(tid);
    struct registers now;

    if (flight == NULL || !registers_get(tid, &now))
        return;
    struct registers registers = flight->saved;
    const struct system_call call = registers_call(&registers);
    flight->may_pass = registers_result(&now) == FORWARDED_MAY_CONTINUE;
    if (flight->may_pass) {
        registers_rewind(&registers, &call);
    } else {
        registers_put_result(&registers, registers_result(&now));
        flight->tid = 0;
    }
    (void)registers_set(tid, &registers);
}

static void resume(pid_t tid, int status)
{
    const int event = status >> 16, signal_number = WSTOPSIG(status);
    trace_request how = PTRACE_CONT;
    long passed_on = 0;

    if (event == PTRACE_EVENT_SECCOMP) {
        how = forward(tid);
    } else if (signal_number == (SIGTRAP | 0x80)) {
        deliver(tid);
    } else {
        release(tid); /* a handler could narrow the terms, so leave to pass does not outlast it */
        how = event == PTRACE_EVENT_STOP && signal_number != SIGTRAP ? PTRACE_LISTEN : PTRACE_CONT;
        passed_on = event == 0 ? signal_number : 0;
    }
    (void)ptrace(how, tid, NULL, passed_on);
}

/* Gives the number of threads that it took. */
static size_t seize_threads(pid_t pid)
{
    char path[sizeof "/proc/-2147483648/task"];
    size_t count = 0;
    uint64_t tid;

    (void)snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR *threads = opendir(path);
    for (const struct dirent *entry; threads != NULL && (entry = readdir(threads)) != NULL;)
        count +=
            parse_number(entry->d_name, INT_MAX, &tid) && ptrace(PTRACE_SEIZE, (pid_t)tid, NULL, (long)OPTIONS) == 0;
    if (threads != NULL)
        closedir(threads);
    return count;
}

static _Noreturn void trace(pid_t pid, int report)
{
    int status;

    if (!close_all_except(&report, 1) || seize_threads(pid) == 0)
        _exit(EXIT_FAILURE);
    while (seize_threads(pid) > 0)
        continue;
    (void)write_all(report, "", 1);
    close(report);
    for (pid_t tid; (tid = waitpid(-1, &status, __WALL)) > 0 || errno == EINTR;) {
        if (tid > 0 && WIFSTOPPED(status))
            resume(tid, status);
        else if (tid > 0)
            release(tid);
    }
    _exit(EXIT_SUCCESS);
}

/* A tracer must stay our child, for Yama's sake. A supervisor may have reaped it already. */
static void reap_earlier(pid_t newest)
{
    static pid_t *tracers;
    static size_t count;

    for (size_t i = count; i-- > 0;)
        if (waitpid(tracers[i], NULL, WNOHANG | __WNOTHREAD) != 0)
            tracers[i] = tracers[--count];
    pid_t *grown = reallocarray(tracers, count + 1, sizeof *tracers);
    if (grown != NULL) {
        tracers = grown;
        tracers[count++] = newest;
    }
}

bool tracer_start(pid_t pid)
{
    int ends[2];
    char report;

    if (flights == NULL) {
        void *memory = mmap(NULL, sizeof *flights, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        flights = memory == MAP_FAILED ? NULL : memory;
    }
    if (flights == NULL || pipe2(ends, O_CLOEXEC) != 0)
        return false;
    SCOPED int reports = ends[0];
    const pid_t tracer = fork();
    if (tracer == 0)
        trace(pid, ends[1]);
    close(ends[1]);
    if (tracer > 0)
        reap_earlier(tracer);
    return read_all(reports, &report, 1) == 1;
}
