#include "monitor/sockets/held.h"

#include "monitor/sockets/kept.h"

#include <errno.h>
#include <string.h>
#include <sys/xattr.h>

static int identify_through_proc(int located, struct held_socket *held)
{
    static const struct {
        char protocol[sizeof "UNIX-STREAM"];
        int domain, type;
    } kinds[] = {
        {"UNIX-STREAM", AF_UNIX, SOCK_STREAM}, {"UNIX", AF_UNIX, SOCK_DGRAM},    {"NETLINK", AF_NETLINK, SOCK_RAW},
        {"TCP", AF_INET, SOCK_STREAM},         {"TCPv6", AF_INET6, SOCK_STREAM}, {"UDP", AF_INET, SOCK_DGRAM},
        {"UDPv6", AF_INET6, SOCK_DGRAM},       {"MPTCP", AF_INET, SOCK_STREAM},  {"MPTCPv6", AF_INET6, SOCK_STREAM},
    };
    char protocol[32] = "";

    if (getxattr(fd_link(located).path, "system.sockprotoname", protocol, sizeof protocol - 1) < 0)
        return -ENOTSOCK;
    *held = (struct held_socket){-1, AF_MAX, SOCK_RAW, held->inode};
    for (size_t i = 0; i < COUNT(kinds); i++)
        if (strcmp(protocol, kinds[i].protocol) == 0)
            *held = (struct held_socket){-1, kinds[i].domain, kinds[i].type, held->inode};
    return 0;
}

static int describe(struct held_socket *held)
{
    held->domain = socket_option(held->fd, SO_DOMAIN);
    held->type = socket_option(held->fd, SO_TYPE);
    return held->domain < 0 || held->type < 0 ? -errno : 0;
}

static int find_copy(const struct request *request, int number, struct held_socket *held)
{
    SCOPED int located = number < 0 ? -EBADF : request_locate(request, number);
    struct stat status;

    if (located < 0)
        return located;
    if (fstat(located, &status) != 0 || !S_ISSOCK(status.st_mode))
        return -ENOTSOCK;
    held->inode = status.st_ino;
    const int copy = kept_find(status.st_ino, request->tid, number);
    if (copy == -EMFILE)
        return copy;
    held->fd = copy < 0 ? -1 : copy;
    if (held->fd >= 0 && fd_is(held->fd, file_id(&status)))
        return describe(held);
    close_fd(&held->fd);
    return identify_through_proc(located, held);
}

int socket_hold(struct request *request, struct held_socket *held)
{
    const int number = (int)request->arguments[0];

    *held = (struct held_socket){-1, -1, -1, 0};
    if (!request->plan->host.can_borrow_fds)
        return find_copy(request, number, held);
    held->fd = request_borrow(request, number);
    return held->fd < 0 ? held->fd : describe(held);
}

void socket_release(struct held_socket *held)
{
    close_fd(&held->fd);
}

bool socket_blocks(const struct held_socket *held)
{
    return !(fcntl(held->fd, F_GETFL) & O_NONBLOCK);
}

int socket_timeout(const struct held_socket *held, int option)
{
    struct timeval time = {0};

    (void)getsockopt(held->fd, SOL_SOCKET, option, &time, &(socklen_t){sizeof time});
    if (time.tv_sec >= INT_MAX / 1000)
        return INT_MAX;
    return time.tv_sec == 0 && time.tv_usec == 0 ? -1 : (int)(time.tv_sec * 1000 + (time.tv_usec + 999) / 1000);
}

bool socket_was_handed(const struct plan *plan, const struct held_socket *held)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == S_IFSOCK && (held->fd >= 0 ? fd_is(held->fd, handed->id) : held->inode == handed->id.inode))
            return true;
    return false;
}

promise_set promise_for_family(int family)
{
    if (family == AF_UNIX)
        return P(UNIX);
    return family == AF_NETLINK ? P(ROUTE) : P(INET);
}

promise_set promise_for_socket(struct request *request)
{
    if (!(request->demand->any & P(UNIX)))
        return 0;
    HELD struct held_socket held;
    return socket_hold(request, &held) == 0 ? promise_for_family(held.domain) & request->demand->any : 0;
}
