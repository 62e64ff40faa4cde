#include "monitor/names/name_server.h"

#include "monitor/names/doors.h"
#include "monitor/names/queries.h"
#include "monitor/names/reactor.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    LONGEST_QUERY = 1232,
    LENGTH_SIZE = 2 /* over TCP, each message follows its length */
};

static struct door {
    struct watcher watcher;
    struct monitor *monitor;
    struct endpoint endpoint;
} doors[2];
static atomic_size_t door_count;
static atomic_bool is_judging;

/* By port. Only the pages in use take memory. */
static struct client {
    pid_t pid; /* 0 if the port was never turned */
    struct destination destination;
} * clients;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct datagram {
    struct asker asker;
    int door;
    struct sockaddr_storage source;
    socklen_t source_length;
};

struct stream {
    struct asker asker;
    struct watcher watcher;
    size_t holders; /* the queries that wait, and the reading */
    size_t filled;
    uint8_t bytes[LENGTH_SIZE + LONGEST_QUERY];
};

static struct client client_at(uint16_t port)
{
    pthread_mutex_lock(&lock);
    const struct client client = clients != NULL ? clients[port] : (struct client){0};
    pthread_mutex_unlock(&lock);
    return client;
}

static void deliver_datagram(struct asker *asker, const struct dns_query *query, struct dns_reply *reply)
{
    struct datagram *datagram = OWNER(asker, struct datagram, asker);

    if (reply != NULL) {
        dns_fit_datagram(reply, query);
        (void)sendto(datagram->door, reply->bytes, reply->size, 0, (const struct sockaddr *)&datagram->source,
                     datagram->source_length);
    }
    free(datagram);
}

/* Without a private network, the host's processes can reach the door too. Only a port that the command has used gets an
 * answer. */
static void take_datagram(const struct door *door)
{
    struct datagram came = {.door = door->watcher.fd, .source_length = sizeof came.source};
    uint8_t bytes[LONGEST_QUERY];
    struct endpoint source;
    const ssize_t size =
        recvfrom(came.door, bytes, sizeof bytes, 0, (struct sockaddr *)&came.source, &came.source_length);

    if (size < 0 || !endpoint_from(&came.source, came.source_length, came.source.ss_family, &source))
        return;
    came.asker = (struct asker){process_of(door->monitor, client_at(source.port).pid), deliver_datagram};
    struct datagram *datagram = came.asker.culprit.pid != 0 ? malloc(sizeof *datagram) : NULL;
    if (datagram != NULL) {
        *datagram = came;
        query_answer(&datagram->asker, bytes, (size_t)size);
    }
}

static void on_datagram(struct watcher *watcher, uint32_t events)
{
    (void)events;
    is_judging = true;
    take_datagram(OWNER(watcher, struct door, watcher));
    is_judging = false;
}

static bool watch_door(struct monitor *monitor, int fd)
{
    for (size_t i = 0; i < door_count; i++)
        if (doors[i].watcher.fd == fd)
            return true;
    struct door *door = &doors[door_count];
    *door = (struct door){.watcher = {fd, on_datagram}, .monitor = monitor};
    if (!door_endpoint(fd, &door->endpoint) || !reactor_watch(&door->watcher, EPOLLIN))
        return false;
    door_count++;
    return true;
}

bool name_server_expect(struct culprit culprit, int door, uint16_t port, struct destination destination)
{
    pthread_mutex_lock(&lock);
    if (clients == NULL)
        clients = calloc(UINT16_MAX + 1, sizeof *clients);
    const bool is_ready = clients != NULL && watch_door(culprit.monitor, door);
    if (is_ready)
        clients[port] = (struct client){culprit.pid, destination};
    pthread_mutex_unlock(&lock);
    return is_ready;
}

bool name_server_expects(uint16_t port)
{
    return client_at(port).pid != 0;
}

bool name_server_stands_for(uint16_t port, const struct endpoint *source, struct destination *destination)
{
    const struct client client = client_at(port);

    *destination = client.destination;
    for (size_t i = 0; i < door_count && client.pid != 0; i++)
        if (doors[i].endpoint.port == source->port && IN6_ARE_ADDR_EQUAL(&doors[i].endpoint.address, &source->address))
            return true;
    return false;
}

bool name_server_is_in_use(void)
{
    return door_count > 0;
}

void name_server_catch_up(void)
{
    enum {
        MOST_NAPS = 500
    };

    for (size_t i = 0; i < door_count; i++) {
        struct pollfd door = {.fd = doors[i].watcher.fd, .events = POLLIN};
        for (int naps = 0; naps < MOST_NAPS && (poll(&door, 1, 0) > 0 || is_judging); naps++)
            (void)poll(NULL, 0, 1);
    }
}

static void let_go(struct stream *stream)
{
    if (--stream->holders > 0)
        return;
    close(stream->watcher.fd);
    free(stream);
}

/* A client that does not read its replies is cut off. */
static void deliver_on_stream(struct asker *asker, const struct dns_query *query, struct dns_reply *reply)
{
    struct stream *stream = OWNER(asker, struct stream, asker);
    uint16_t length = htons(query != NULL ? (uint16_t)reply->size : 0);
    struct iovec pieces[] = {{&length, sizeof length}, {query != NULL ? reply->bytes : NULL, ntohs(length)}};
    const struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT(pieces)};

    if (query == NULL || sendmsg(stream->watcher.fd, &message, MSG_NOSIGNAL) != (ssize_t)(LENGTH_SIZE + reply->size))
        (void)shutdown(stream->watcher.fd, SHUT_RDWR);
    let_go(stream);
}

static size_t size_wanted(const struct stream *stream)
{
    return LENGTH_SIZE + (stream->filled < LENGTH_SIZE ? 0 : (size_t)stream->bytes[0] << 8 | stream->bytes[1]);
}

static void on_stream(struct watcher *watcher, uint32_t events)
{
    struct stream *stream = OWNER(watcher, struct stream, watcher);
    const size_t wanted = size_wanted(stream);
    const ssize_t size = wanted > sizeof stream->bytes
                             ? 0
                             : recv(watcher->fd, stream->bytes + stream->filled, wanted - stream->filled, 0);

    (void)events;
    if (size < 0 && errno == EAGAIN)
        return;
    if (size <= 0) {
        reactor_forget(watcher);
        let_go(stream);
        return;
    }
    stream->filled += (size_t)size;
    if (stream->filled < size_wanted(stream))
        return;
    const size_t length = stream->filled - LENGTH_SIZE;
    stream->filled = 0;
    stream->holders++;
    query_answer(&stream->asker, stream->bytes + LENGTH_SIZE, length);
}

void name_server_serve(struct culprit culprit, int fd)
{
    struct stream *stream = malloc(sizeof *stream);

    if (stream != NULL)
        *stream = (struct stream){.asker = {culprit, deliver_on_stream}, .watcher = {fd, on_stream}, .holders = 1};
    if (stream == NULL || !reactor_watch(&stream->watcher, EPOLLIN)) {
        close(fd);
        free(stream);
    }
}
