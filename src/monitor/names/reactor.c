#include "monitor/names/reactor.h"

#include "base/clock.h"
#include "base/fd.h"

#include <pthread.h>
#include <signal.h>

enum {
    STACK_SIZE = 512 * 1024
};

static int watched = -1;
static TAILQ_HEAD(alarm_queue, alarm) alarms = TAILQ_HEAD_INITIALIZER(alarms); /* the soonest first */

void alarm_clear(struct alarm *alarm)
{
    if (alarm->due != 0)
        TAILQ_REMOVE(&alarms, alarm, link);
    alarm->due = 0;
}

void alarm_set(struct alarm *alarm, unsigned milliseconds)
{
    alarm_clear(alarm);
    alarm->due = clock_milliseconds() + milliseconds;
    struct alarm *before = TAILQ_LAST(&alarms, alarm_queue);
    while (before != NULL && before->due > alarm->due)
        before = TAILQ_PREV(before, alarm_queue, link);
    if (before == NULL)
        TAILQ_INSERT_HEAD(&alarms, alarm, link);
    else
        TAILQ_INSERT_AFTER(&alarms, before, alarm, link);
}

/* Gives the milliseconds until the next one, or -1. */
static int ring_alarms(void)
{
    for (struct alarm *first; (first = TAILQ_FIRST(&alarms)) != NULL;) {
        const uint64_t now = clock_milliseconds();
        if (first->due > now)
            return (int)(first->due - now);
        alarm_clear(first);
        first->ring(first);
    }
    return -1;
}

/* One event at a time, so that a watcher may free another. */
static void *run(void *unused)
{
    struct epoll_event event;
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    for (;;) {
        if (epoll_wait(watched, &event, 1, ring_alarms()) == 1) {
            struct watcher *watcher = event.data.ptr;
            watcher->on_ready(watcher, event.events);
        }
    }
    return unused;
}

static bool start(void)
{
    pthread_attr_t attributes;
    pthread_t thread;

    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    watched = epoll_create1(EPOLL_CLOEXEC);
    if (watched >= 0 && pthread_create(&thread, &attributes, run, NULL) != 0)
        close_fd(&watched);
    pthread_attr_destroy(&attributes);
    return watched >= 0;
}

bool reactor_watch(struct watcher *watcher, uint32_t events)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    pthread_mutex_lock(&lock);
    const bool runs = watched >= 0 || start();
    pthread_mutex_unlock(&lock);
    return runs && epoll_ctl(watched, EPOLL_CTL_ADD, watcher->fd, &(struct epoll_event){events, {watcher}}) == 0;
}

void reactor_rewatch(struct watcher *watcher, uint32_t events)
{
    (void)epoll_ctl(watched, EPOLL_CTL_MOD, watcher->fd, &(struct epoll_event){events, {watcher}});
}

void reactor_forget(const struct watcher *watcher)
{
    (void)epoll_ctl(watched, EPOLL_CTL_DEL, watcher->fd, NULL);
}

/* Closing alone is not enough while another thread is in a call on the socket. */
void reactor_close(struct watcher *watcher)
{
    if (watcher->fd >= 0)
        reactor_forget(watcher);
    close_fd(&watcher->fd);
}
