#include "monitor/sockets/bound.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>

static struct entry {
    struct bound_socket socket;
    ino_t inode;
    int witness; /* an epoll set of just this socket, which the kernel empties at its last close */
} * entries;
static size_t count, room;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* Once our socket is closed anyone may take its name. So they may once a listener is shut down, and has hung up. */
static bool holds_its_name(const struct entry *entry)
{
    char path[sizeof "/proc/self/fdinfo/-2147483648"], text[256];
    struct epoll_event event;

    (void)snprintf(path, sizeof path, "/proc/self/fdinfo/%d", entry->witness);
    return read_text(path, text, sizeof text) && strstr(text, "\ntfd:") != NULL &&
           !(entry->socket.is_listening && epoll_wait(entry->witness, &event, 1, 0) != 0);
}

static void drop(size_t index)
{
    close(entries[index].witness);
    entries[index] = entries[--count];
}

static bool make_room(void)
{
    if (count < room)
        return true;
    for (size_t i = count; i-- > 0;)
        if (!holds_its_name(&entries[i]))
            drop(i);
    struct entry *grown = reallocarray(entries, 2 * count + 16, sizeof *entries);
    if (grown != NULL) {
        entries = grown;
        room = 2 * count + 16;
    }
    return count < room;
}

int bound_protocol(const struct held_socket *held)
{
    return held->type == SOCK_STREAM ? IPPROTO_TCP : socket_option(held->fd, SO_PROTOCOL);
}

void bound_remember(const struct held_socket *held)
{
    struct bound_socket bound = {.type = held->type,
                                 .protocol = bound_protocol(held),
                                 .is_listening = socket_option(held->fd, SO_ACCEPTCONN) == 1};
    SCOPED int witness = epoll_create1(EPOLL_CLOEXEC);
    int only_ipv6 = 1;
    struct stat status;

    if (fstat(held->fd, &status) != 0)
        return;
    if (held->domain == AF_INET6)
        (void)getsockopt(held->fd, SOL_IPV6, IPV6_V6ONLY, &only_ipv6, &(socklen_t){sizeof only_ipv6});
    bound.takes_ipv4 = !only_ipv6;
    const bool is_known =
        address_of(held, &bound.name) && epoll_ctl(witness, EPOLL_CTL_ADD, held->fd, &(struct epoll_event){0}) == 0;

    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0;)
        if (entries[i].inode == status.st_ino)
            drop(i);
    if (is_known && make_room())
        entries[count++] = (struct entry){bound, status.st_ino, move_fd(&witness)};
    pthread_mutex_unlock(&lock);
}

bool bound_any(bool (*test)(const struct bound_socket *bound, const void *wanted), const void *wanted)
{
    bool found = false;

    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0 && !found;) {
        if (!test(&entries[i].socket, wanted))
            continue;
        found = holds_its_name(&entries[i]);
        if (!found)
            drop(i);
    }
    pthread_mutex_unlock(&lock);
    return found;
}

bool bound_listens(ino_t inode)
{
    bool found = false;

    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < count && !found; i++)
        found = entries[i].inode == inode && entries[i].socket.is_listening && holds_its_name(&entries[i]);
    pthread_mutex_unlock(&lock);
    return found;
}
