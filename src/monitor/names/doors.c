#include "monitor/names/doors.h"

#include "base/clock.h"
#include "base/fd.h"
#include "enforce/loopback.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>

enum {
    PATIENCE_MILLISECONDS = 2000
};

bool door_endpoint(int socket, struct endpoint *endpoint)
{
    struct sockaddr_storage address = {0};
    socklen_t length = sizeof address;

    return getsockname(socket, (struct sockaddr *)&address, &length) == 0 &&
           endpoint_from(&address, length, address.ss_family, endpoint);
}

/* Those of a private network were opened with it, since the monitor is not in there. */
int door_find(const struct plan *plan, int type, bool is_ipv6, struct endpoint *endpoint)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct doors opened = NO_DOORS;
    const struct doors *doors = plan->namespaces.network ? &plan->network.doors : &opened;
    int *own = &opened.sockets[type == SOCK_STREAM][is_ipv6];

    pthread_mutex_lock(&lock);
    errno = EADDRNOTAVAIL;
    if (doors == &opened && *own < 0)
        *own = loopback_open_door(type, is_ipv6);
    const int door = doors->sockets[type == SOCK_STREAM][is_ipv6];
    const int result = door >= 0 && door_endpoint(door, endpoint) ? door : -errno;
    pthread_mutex_unlock(&lock);
    return result;
}

/* Anyone can connect to a door. Whoever we did not bring is sent away. */
static int accept_only(int door, const struct endpoint *wanted)
{
    for (;;) {
        struct sockaddr_storage address = {0};
        socklen_t length = sizeof address;
        struct endpoint peer;
        SCOPED int fd = accept4(door, (struct sockaddr *)&address, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && errno != ECONNABORTED)
            return -errno;
        if (fd >= 0 && wanted != NULL && endpoint_from(&address, length, address.ss_family, &peer) &&
            peer.port == wanted->port && IN6_ARE_ADDR_EQUAL(&peer.address, &wanted->address))
            return move_fd(&fd);
    }
}

/* On loopback the handshake is nearly always over when connect returns. */
static int await_arrival(int door, int socket)
{
    const uint64_t deadline = clock_milliseconds() + PATIENCE_MILLISECONDS;
    struct pollfd events[] = {{.fd = door, .events = POLLIN}, {.fd = socket}};
    struct endpoint own;
    int fd;

    if (!door_endpoint(socket, &own))
        return -errno;
    while ((fd = accept_only(door, &own)) == -EAGAIN) {
        if (events[1].revents != 0 || clock_milliseconds() > deadline)
            return -ETIMEDOUT;
        (void)poll(events, COUNT(events), PATIENCE_MILLISECONDS);
    }
    return fd;
}

int door_connect(int door, int socket, const struct sockaddr_storage *address, socklen_t length, int *our_end)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    (void)setsockopt(socket, SOL_TCP, TCP_FASTOPEN_CONNECT, &(int){0}, sizeof(int)); /* which would put it off */
    pthread_mutex_lock(&lock);
    (void)accept_only(door, NULL);
    int result = connect(socket, (const struct sockaddr *)address, length) == 0 ? 0 : -errno;
    if (result == -EINTR)
        result = 0; /* it goes on, and is over once it has arrived */
    const int arrived = result == 0 || result == -EINPROGRESS ? await_arrival(door, socket) : result;
    pthread_mutex_unlock(&lock);
    if (arrived < 0 && arrived != result)
        (void)connect(socket, &(struct sockaddr){.sa_family = AF_UNSPEC}, sizeof(struct sockaddr));
    *our_end = arrived < 0 ? -1 : arrived;
    return arrived < 0 ? arrived : result;
}
