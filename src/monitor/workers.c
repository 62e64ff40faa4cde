/*
 * Once the monitor has taken a call, a signal no longer interrupts the caller: it only moves it to an uninterruptible
 * wait. The kernel sends no word of that, so we look, and then give the answer that an interrupted call would have.
 */
#include "monitor/workers.h"

#include "base/clock.h"
#include "base/kernel.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/queue.h>

enum {
    INTERRUPT = SIGURG,
    STACK_SIZE = 512 * 1024,
    SHORTEST_PAUSE = 5,
    LONGEST_PAUSE = 100
};

struct worker {
    struct request request;
    pthread_t thread;
    int caller; /* a pidfd, or -1 */
    atomic_bool is_interrupted;
    TAILQ_ENTRY(worker) link;
};

static TAILQ_HEAD(, worker) workers = TAILQ_HEAD_INITIALIZER(workers);
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t newest_start, next_watch;
static int deaths = -1; /* an epoll set of the callers */

static void do_nothing(int signal_number)
{
    (void)signal_number;
}

static void discard(struct worker *worker)
{
    hold_release(worker->request.hold);
    close_fd(&worker->caller);
    free(worker);
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    sigset_t just_this;
    long answer;

    sigemptyset(&just_this);
    sigaddset(&just_this, INTERRUPT);
    pthread_sigmask(SIG_UNBLOCK, &just_this, NULL);
    do
        answer = worker->request.answer(&worker->request);
    while (answer == -EINTR && !worker->is_interrupted);

    /* Under the lock, so that a caller that starts again finds either this worker or its answer. */
    pthread_mutex_lock(&lock);
    request_reply(&worker->request, answer == -EINTR && !worker->request.has_timeout ? -KERNEL_RESTART : answer);
    TAILQ_REMOVE(&workers, worker, link);
    pthread_mutex_unlock(&lock);
    request_forget_caller();
    discard(worker);
    return NULL;
}

static bool start(struct worker *worker)
{
    pthread_attr_t attributes;

    if (sigaction(INTERRUPT, &(struct sigaction){.sa_handler = do_nothing}, NULL) != 0 ||
        pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_mutex_lock(&lock);
    const bool started = pthread_create(&worker->thread, &attributes, work, worker) == 0;
    if (started)
        TAILQ_INSERT_TAIL(&workers, worker, link);
    pthread_mutex_unlock(&lock);
    pthread_attr_destroy(&attributes);
    return started;
}

/* What a worker holds for a caller must not outlast it. Where this fails, the next look notices the death. */
static int watch_for_death(pid_t tid)
{
    int caller = sys_pidfd_open(tid, PIDFD_THREAD);

    if (caller < 0)
        caller = sys_pidfd_open(tid, 0);
    if (deaths < 0)
        deaths = epoll_create1(EPOLL_CLOEXEC);
    (void)epoll_ctl(deaths, EPOLL_CTL_ADD, caller, &(struct epoll_event){.events = EPOLLIN | EPOLLONESHOT});
    return caller;
}

int workers_alarm(void)
{
    return deaths;
}

void workers_note_alarm(void)
{
    struct epoll_event unused[16];

    if (epoll_wait(deaths, unused, COUNT(unused), 0) > 0)
        next_watch = newest_start = clock_milliseconds();
}

/* The signal is repeated, in case it came just before the call that blocks. */
static void interrupt(struct worker *worker)
{
    worker->is_interrupted = true;
    pthread_kill(worker->thread, INTERRUPT);
}

static bool has_worker(pid_t tid)
{
    struct worker *worker;
    bool found = false;

    pthread_mutex_lock(&lock);
    TAILQ_FOREACH(worker, &workers, link)
    {
        if (worker->request.tid == tid) {
            interrupt(worker);
            found = true;
        }
    }
    pthread_mutex_unlock(&lock);
    return found;
}

void workers_dismiss(pid_t tid)
{
    enum {
        MOST_NAPS = 1000,
        NAP_MICROSECONDS = 100
    };

    for (int naps = 0; next_watch != 0 && naps < MOST_NAPS && has_worker(tid); naps++)
        usleep(NAP_MICROSECONDS);
}

long workers_take(const struct request *request)
{
    struct worker *worker = calloc(1, sizeof *worker);

    if (worker == NULL)
        return -ENOMEM;
    worker->request = *request;
    worker->request.may_block = true;
    if (request->hold != NULL)
        request->hold->users++;
    worker->caller = watch_for_death(request->tid);
    if (!start(worker)) {
        discard(worker);
        return -ENOMEM;
    }
    newest_start = clock_milliseconds();
    if (next_watch == 0 || next_watch > newest_start + SHORTEST_PAUSE)
        next_watch = newest_start + SHORTEST_PAUSE;
    return ANSWER_GIVEN;
}

/* Gives whether any are left. */
static bool interrupt_those_due(void)
{
    struct worker *worker;

    pthread_mutex_lock(&lock);
    TAILQ_FOREACH(worker, &workers, link)
    {
        if (!request_is_live(&worker->request) || process_state(worker->request.tid) == 'D')
            interrupt(worker);
    }
    const bool any_left = !TAILQ_EMPTY(&workers);
    pthread_mutex_unlock(&lock);
    return any_left;
}

int workers_watch(void)
{
    if (next_watch == 0)
        return -1;
    const uint64_t now = clock_milliseconds();
    if (now >= next_watch) {
        const uint64_t pause = SHORTEST_PAUSE + (now - newest_start) / 8; /* an idle daemon should not keep us busy */
        next_watch = interrupt_those_due() ? now + (pause < LONGEST_PAUSE ? pause : LONGEST_PAUSE) : 0;
    }
    return next_watch == 0 ? -1 : (int)(next_watch - now);
}
