#include "monitor/loop.h"

#include "base/kernel.h"
#include "enforce/affinity.h"
#include "monitor/dispatch.h"
#include "monitor/identity.h"
#include "monitor/library/library.h"
#include "monitor/names/name_server.h"
#include "monitor/names/tunnel.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/stand_ins.h"
#include "monitor/undelivered.h"
#include "monitor/workers.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>

enum {
    CALLS_BEFORE_HURRY = 64 /* a short run never pays for the thread that hurrying takes */
};

struct loop {
    struct monitor *monitor;
    int command; /* the pidfd that this thread watches, or -1 */
    uint64_t served;
    bool hurries; /* it waits in the call that takes a notification, with no poll before it */
};

static long answer(struct request *request)
{
    const struct observer *observer = request->monitor->observer;
    struct outcome earlier;
    long result;

    if (!library_unwrap(request))
        return -EINVAL;
    request->demand = call_demand(request->call, request->arguments, &request->monitor->values);
    if (observer != NULL && request->demand->topic != TOPIC_LIBRARY && !request->is_forwarded)
        observer->observe(request);
    if (observer != NULL && !library_is_concerned(request))
        return ANSWER_CONTINUE;
    workers_dismiss(request->tid);
    if (undelivered_take(request->tid, request->call, request->arguments, &earlier)) {
        SCOPED int fd = earlier.fd;
        return fd >= 0 ? request_return_fd(request, fd, earlier.close_on_exec) : earlier.value;
    }
    if (library_is_concerned(request))
        result = library_answer(request);
    else
        result = identity_follow(request) ? dispatch(request) : -EACCES;
    return result == ANSWER_BLOCKS ? workers_take(request) : result;
}

static void *await_command(void *argument)
{
    const struct monitor *monitor = argument;

    while (poll(&(struct pollfd){.fd = monitor->command, .events = POLLIN}, 1, -1) < 0 && errno == EINTR)
        continue;
    monitor->command_ended(monitor);
    return NULL;
}

/* From Linux 6.11, the wait for a notification ends when the last process does. */
static void start_hurrying(struct loop *loop)
{
    pthread_t thread;

    loop->hurries = kernel_is_at_least(6, 11) &&
                    (loop->command < 0 || pthread_create(&thread, NULL, await_command, loop->monitor) == 0);
    if (loop->hurries)
        loop->command = -1;
}

/* Gives 0, or why there was no call to take. */
static int serve_one(struct loop *loop)
{
    struct monitor *monitor = loop->monitor;
    struct seccomp_notif notice = {0};

    if (ioctl(monitor->listener, SECCOMP_IOCTL_NOTIF_RECV, &notice) != 0)
        return errno;

    /* Until now we may have shared the command's processor. If we cannot leave it, we are only slower. */
    if (loop->served++ == 0)
        (void)affinity_release();

    struct request request = {.monitor = monitor,
                              .plan = monitor->plan,
                              .id = notice.id,
                              .tid = (pid_t)notice.pid,
                              .call = notice.data.nr,
                              .demand = &unknown_call,
                              .answer = dispatch};
    memcpy(request.arguments, notice.data.args, sizeof request.arguments);
    request_reply(&request, answer(&request));
    if (loop->served == CALLS_BEFORE_HURRY)
        start_hurrying(loop);
    return 0;
}

/* Does what is due. Gives the milliseconds until more is, or -1. */
static int do_chores(void)
{
    static int (*const chores[])(void) = {workers_watch, undelivered_expire, kept_watch};
    int soonest = -1;

    for (size_t i = 0; i < COUNT(chores); i++) {
        const int pause = chores[i]();
        if (pause >= 0 && (soonest < 0 || pause < soonest))
            soonest = pause;
    }
    return soonest;
}

/* Gives whether to go on. */
static bool poll_and_serve(struct loop *loop, int pause)
{
    struct pollfd events[] = {{.fd = loop->monitor->listener, .events = POLLIN},
                              {.fd = loop->command, .events = POLLIN},
                              {.fd = workers_alarm(), .events = POLLIN}};

    if (poll(events, COUNT(events), pause) < 0)
        return errno == EINTR;
    /* Older kernels hang up only once the command is reaped, and its parent may first wait for our pipe. */
    if (events[1].revents != 0) {
        loop->monitor->command_ended(loop->monitor);
        loop->command = -1;
    }
    if (events[2].revents != 0)
        workers_note_alarm();
    if (!(events[0].revents & POLLIN))
        return !(events[0].revents & (POLLHUP | POLLNVAL));
    const int error = serve_one(loop);
    return error == 0 || error == ENOENT || error == EINTR;
}

void loop_deliver_last(void)
{
    stand_ins_drain();
    name_server_catch_up();
    tunnels_drain();
}

void loop_serve(struct monitor *monitor)
{
    struct loop loop = {.monitor = monitor, .command = monitor->plan->supervision == NULL ? monitor->command : -1};
    int pause;

    /* From Linux 6.6, caller and monitor then take turns on one processor, with no wake-up in between. */
    (void)ioctl(monitor->listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);
    do
        pause = do_chores();
    while ((loop.hurries && pause < 0 && serve_one(&loop) == 0) || poll_and_serve(&loop, pause));
    loop_deliver_last();
}
