/* Calls that name a process: the caller, a child that runs, a child that has ended, and one that is gone. */
#include "differ.h"

#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum fate {
    RUNS,
    ENDED,
    GONE,
    FATES
};

static pid_t make_child(enum fate fate)
{
    const pid_t child = (pid_t)must(fork());
    siginfo_t unused;

    if (child == 0)
        _exit(fate == RUNS ? pause() : EXIT_SUCCESS);
    if (fate != RUNS)
        must(waitid(P_PID, (id_t)child, &unused, WEXITED | (fate == ENDED ? WNOWAIT : 0)));
    return child;
}

static void name_process(pid_t pid)
{
    const long own_limit[] = {64, 64};
    long limit[2] = {0};
    cpu_set_t processors;
    struct sched_param parameters = {0};

    must(sched_getaffinity(0, sizeof processors, &processors));
    const struct {
        const char *name;
        long number, arguments[4];
    } calls[] = {
        {"prlimit", SYS_prlimit64, {pid, ANY_OF(RLIMIT_NOFILE, 99), ANY_OF(0, (long)own_limit), (long)limit}},
        {"setpriority", SYS_setpriority, {PRIO_PROCESS, pid, 19}},
        {"getpriority", SYS_getpriority, {PRIO_PROCESS, pid}},
        {"sched_setaffinity", SYS_sched_setaffinity, {pid, sizeof processors, (long)&processors}},
        {"sched_setscheduler", SYS_sched_setscheduler, {pid, SCHED_BATCH, (long)&parameters}},
        {"sched_getscheduler", SYS_sched_getscheduler, {pid}},
        {"sched_setparam", SYS_sched_setparam, {pid, (long)&parameters}},
        {"ioprio_get", SYS_ioprio_get, {1, pid}},
        {"tgkill", SYS_tgkill, {pid, pid, 0}},
        {"kill", SYS_kill, {pid > 0 ? pid : getpid(), 0}},
    };
    const size_t i = below(COUNT(calls));
    const long *arguments = calls[i].arguments;

    note_call(calls[i].name, syscall(calls[i].number, arguments[0], arguments[1], arguments[2], arguments[3]));
}

FAMILY(processes)
{
    const enum fate fate = (enum fate)below(FATES);
    const pid_t child = make_child(fate);

    note("fate %d", fate);
    for (int i = 0; i < 6; i++)
        name_process((pid_t)ANY_OF(child, child, child, getpid(), 0, -5));
    note_call("umask", umask((mode_t)below(0777)));
    note_call("setresuid", syscall(SYS_setresuid, -1, ANY_OF(-1, getuid()), -1));
    if (getuid() != 0)
        note_call("an id of another's", syscall(ANY_OF(SYS_setuid, SYS_setgid, SYS_setreuid, SYS_setresgid), 0, 0, 0));
    if (fate == RUNS)
        must(kill(child, SIGKILL));
    if (fate != GONE)
        must(waitpid(child, NULL, 0));
}
