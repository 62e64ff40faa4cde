#include "monitor/sockets/held.h"

#include <errno.h>
#include <string.h>
#include <sys/xattr.h>

static int identify_through_proc(const struct request *request, struct held_socket *held)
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
    SCOPED int located = request_locate(request, (int)request->arguments[0]);

    if (located < 0)
        return located;
    if (getxattr(fd_link(located).path, "system.sockprotoname", protocol, sizeof protocol - 1) < 0)
        return -ENOTSOCK;
    *held = (struct held_socket){-1, AF_MAX, SOCK_RAW};
    for (size_t i = 0; i < COUNT(kinds); i++)
        if (strcmp(protocol, kinds[i].protocol) == 0)
            *held = (struct held_socket){-1, kinds[i].domain, kinds[i].type};
    return 0;
}

int socket_hold(struct request *request, struct held_socket *held)
{
    *held = (struct held_socket){-1, -1, -1};
    if (!request->plan->host.can_borrow_fds)
        return identify_through_proc(request, held);
    held->fd = request_borrow(request, (int)request->arguments[0]);
    if (held->fd < 0)
        return held->fd;
    held->domain = socket_option(held->fd, SO_DOMAIN);
    held->type = socket_option(held->fd, SO_TYPE);
    return held->domain < 0 || held->type < 0 ? -errno : 0;
}

void socket_release(struct held_socket *held)
{
    close_fd(&held->fd);
}

bool socket_blocks(const struct held_socket *held)
{
    return !(fcntl(held->fd, F_GETFL) & O_NONBLOCK);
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
    __attribute__((cleanup(socket_release))) struct held_socket held;
    return socket_hold(request, &held) == 0 ? promise_for_family(held.domain) & request->demand->any : 0;
}
