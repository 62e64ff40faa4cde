/* More steps, for the probe that is linked with libpledge. The linker sends its search for a step here first. */
#include "probe.h"

#include "library/pledge.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

step_function *find_usual_step(const char *name) __asm__("__real_find_step");
step_function *find_any_step(const char *name) __asm__("__wrap_find_step");

static bool is_child;

static long do_pledge(const long *a)
{
    return pledge((const char *)a[0], (const char *)a[1]);
}

static long pledge_and_exit(const long *a)
{
    _exit(do_pledge(a) != 0);
}

static long do_unveil(const long *a)
{
    return unveil((const char *)a[0], (const char *)a[1]);
}

static long do_cap_enter(const long *a)
{
    (void)a;
    return cap_enter();
}

/* cap_getmode [BAD-ADDRESS]: gives the mode. */
static long do_cap_getmode(const long *a)
{
    unsigned mode = 7;

    return cap_getmode(a[0] != 0 ? (unsigned *)a[0] : &mode) == 0 ? (long)mode : -1;
}

static long libc_fstat(const long *a)
{
    struct stat status;

    return fstat((int)a[0], &status);
}

static int shell_status(pid_t child)
{
    int status;

    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/* A child runs the remaining steps. Then the parent prints its status, and runs them too. */
static long twice(const long *a)
{
    const pid_t child = fork();

    (void)a;
    is_child = child == 0;
    if (child > 0)
        dprintf(STDOUT_FILENO, "%d\n", shell_status(child));
    return child;
}

static long child_pledge(const long *a)
{
    return is_child ? do_pledge(a) : 0;
}

static long child_unveil(const long *a)
{
    return is_child ? do_unveil(a) : 0;
}

/* The words after the step whose only argument this is, with its last word in the place of a program's name. */
static char **words_after(long text)
{
    char **word = probe_words;

    while (*word + strlen("s:") != (char *)text)
        word++;
    return word + 1;
}

/* exec PATH, spawn PATH: another probe runs the remaining steps. */
static long exec(const long *a)
{
    return execv((const char *)a[0], words_after(a[0]));
}

static long spawn(const long *a)
{
    pid_t child;

    errno = posix_spawn(&child, (const char *)a[0], NULL, NULL, words_after(a[0]), environ);
    if (errno == 0)
        _exit(shell_status(child));
    return -1;
}

static struct {
    sem_t asked, answered;
    const long *call;
    long result;
    int error;
} worker;

static void *work(void *unused)
{
    sigset_t all;

    sigfillset(&all);
    sigdelset(&all, SIGABRT);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    while (sem_wait(&worker.asked) == 0 || errno == EINTR) {
        const long *a = worker.call;
        worker.result = a[0] < 0 ? do_pledge(a + 1) : syscall(a[0], a[1], a[2], a[3], a[4], a[5]);
        worker.error = errno;
        sem_post(&worker.answered);
    }
    return unused;
}

static long start_worker(const long *a)
{
    pthread_t thread;

    (void)a;
    sem_init(&worker.asked, 0, 0);
    sem_init(&worker.answered, 0, 0);
    return pthread_create(&thread, NULL, work, NULL) == 0 ? 0 : -1;
}

/* on-worker NUMBER ARGUMENT...: that thread makes a system call, or pledges for -1. */
static long on_worker(const long *a)
{
    worker.call = a;
    sem_post(&worker.asked);
    while (sem_wait(&worker.answered) != 0)
        continue;
    errno = worker.error;
    return worker.result;
}

static int linger(void *unused)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    pause();
    return unused != NULL;
}

/* Starts a process that keeps this one's memory, as a vfork child would. */
static long share_memory(const long *a)
{
    static char stack[64 * 1024];

    (void)a;
    return clone(linger, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL);
}

/* become ID: through libc, which changes every thread. */
static long become(const long *a)
{
    const unsigned id = (unsigned)a[0];

    return setresgid(id, id, id) == 0 ? setresuid(id, id, id) : -1;
}

step_function *find_any_step(const char *name)
{
    static const struct {
        const char *name;
        step_function *function;
    } steps[] = {
        {"pledge", do_pledge},
        {"pledge-and-exit", pledge_and_exit},
        {"unveil", do_unveil},
        {"cap_enter", do_cap_enter},
        {"cap_getmode", do_cap_getmode},
        {"libc-fstat", libc_fstat},
        {"twice", twice},
        {"child-pledge", child_pledge},
        {"child-unveil", child_unveil},
        {"exec", exec},
        {"spawn", spawn},
        {"worker", start_worker},
        {"on-worker", on_worker},
        {"share-memory", share_memory},
        {"become", become},
    };

    for (size_t i = 0; i < sizeof steps / sizeof steps[0]; i++)
        if (strcmp(name, steps[i].name) == 0)
            return steps[i].function;
    return find_usual_step(name);
}
