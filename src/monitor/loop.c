#include "monitor/loop.h"

#include "base/kernel.h"
#include "enforce/affinity.h"
#include "monitor/dispatch.h"
#include "monitor/identity.h"
#include "monitor/workers.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

static long answer(struct request *request)
{
    const struct observer *observer = request->monitor->observer;

    if (observer != NULL) {
        observer->observe(request);
        return ANSWER_CONTINUE;
    }
    if (!identity_follow(request))
        return -EACCES;
    const long result = dispatch(request);
    return result == ANSWER_BLOCKS ? workers_take(request) : result;
}

static bool serve_one(struct monitor *monitor)
{
    static bool has_served;
    struct seccomp_notif notice = {0};

    if (ioctl(monitor->listener, SECCOMP_IOCTL_NOTIF_RECV, &notice) != 0)
        return errno == ENOENT || errno == EINTR;

    /* Until now we may have shared the command's processor. If we cannot leave it, we are only slower. */
    if (!has_served)
        (void)affinity_release();
    has_served = true;

    struct request request = {
        .monitor = monitor, .plan = monitor->plan, .id = notice.id, .tid = (pid_t)notice.pid, .call = notice.data.nr};
    memcpy(request.arguments, notice.data.args, sizeof request.arguments);
    request.demand = call_demand(request.call, request.arguments, &monitor->values);
    request_reply(&request, answer(&request));
    return true;
}

void loop_serve(struct monitor *monitor)
{
    struct pollfd events[] = {{.fd = monitor->listener, .events = POLLIN},
                              {.fd = monitor->plan->supervision == NULL ? monitor->command : -1, .events = POLLIN}};

    /* From Linux 6.6, caller and monitor then take turns on one processor, with no wake-up in between. */
    (void)ioctl(monitor->listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);
    for (;;) {
        if (poll(events, COUNT(events), workers_watch()) < 0) {
            if (errno != EINTR)
                return;
            continue;
        }
        /* Older kernels hang up only once the command is reaped, and its parent may first wait for our pipe. */
        if (events[1].revents != 0) {
            monitor->command_ended(monitor);
            events[1].fd = -1;
        }
        if (events[0].revents & POLLIN ? !serve_one(monitor) : events[0].revents & (POLLHUP | POLLNVAL))
            return;
    }
}
