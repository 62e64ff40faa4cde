/*
 * Once the monitor has taken a call, a signal no longer interrupts the caller: it only moves it to an uninterruptible
 * wait. The kernel sends no word of that, so we look, and then give the answer that an interrupted call would have.
 */
#include "monitor/workers.h"

#include "base/clock.h"
#include "base/kernel.h"
#include "monitor/dispatch.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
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
    atomic_bool is_interrupted;
    TAILQ_ENTRY(worker) link;
};

static TAILQ_HEAD(, worker) workers = TAILQ_HEAD_INITIALIZER(workers);
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t newest_start, next_watch;

static void do_nothing(int signal_number)
{
    (void)signal_number;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    sigset_t interrupt;
    long answer;

    sigemptyset(&interrupt);
    sigaddset(&interrupt, INTERRUPT);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);
    do
        answer = dispatch(&worker->request);
    while (answer == -EINTR && !worker->is_interrupted);

    pthread_mutex_lock(&lock);
    TAILQ_REMOVE(&workers, worker, link);
    pthread_mutex_unlock(&lock);
    request_reply(&worker->request, answer == -EINTR ? -KERNEL_RESTART : answer);
    request_forget_caller();
    free(worker);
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

long workers_take(const struct request *request)
{
    struct worker *worker = calloc(1, sizeof *worker);

    if (worker == NULL)
        return -ENOMEM;
    worker->request = *request;
    worker->request.may_block = true;
    if (!start(worker)) {
        free(worker);
        return -ENOMEM;
    }
    newest_start = clock_milliseconds();
    if (next_watch == 0 || next_watch > newest_start + SHORTEST_PAUSE)
        next_watch = newest_start + SHORTEST_PAUSE;
    return ANSWER_GIVEN;
}

/* Gives whether any are left. The signal is repeated, in case it came just before the call that blocks. */
static bool interrupt_those_due(void)
{
    struct worker *worker;

    pthread_mutex_lock(&lock);
    TAILQ_FOREACH(worker, &workers, link)
    {
        if (!request_is_live(&worker->request) || process_state(worker->request.tid) == 'D') {
            worker->is_interrupted = true;
            pthread_kill(worker->thread, INTERRUPT);
        }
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
