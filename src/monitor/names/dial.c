#include "monitor/names/dial.h"

#include "base/fd.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

socklen_t socket_address(struct sockaddr_storage *address, int family, const struct endpoint *endpoint, uint32_t scope)
{
    const struct sockaddr_in ipv4 = {AF_INET, htons(endpoint->port), {endpoint->address.s6_addr32[3]}, {0}};
    const struct sockaddr_in6 ipv6 = {AF_INET6, htons(endpoint->port), 0, endpoint->address, scope};
    const socklen_t length = family == AF_INET ? sizeof ipv4 : sizeof ipv6;

    memcpy(address, family == AF_INET ? (const void *)&ipv4 : &ipv6, length);
    return length;
}

static int start(const struct endpoint *endpoint, uint32_t scope)
{
    const int family = endpoint_is_ipv4(endpoint) ? AF_INET : AF_INET6;
    struct sockaddr_storage address;
    const socklen_t length = socket_address(&address, family, endpoint, scope);
    SCOPED int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0 || (connect(fd, (const struct sockaddr *)&address, length) != 0 && errno != EINPROGRESS))
        return -errno;
    return move_fd(&fd);
}

int dial_next(struct dial *dial)
{
    int result = -ENETUNREACH;

    while (dial->tried < dial->routes.count &&
           (result == -ENETUNREACH || result == -EHOSTUNREACH || result == -EADDRNOTAVAIL || result == -EAFNOSUPPORT))
        result = start(&dial->routes.endpoints[dial->tried++], dial->scope);
    return result;
}

bool dial_is_local(const struct endpoint *endpoint)
{
    const int family = endpoint_is_ipv4(endpoint) ? AF_INET : AF_INET6;
    struct sockaddr_storage address;
    const socklen_t length = socket_address(&address, family, &(struct endpoint){endpoint->address, 0}, 0);
    SCOPED int trial = socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    return trial >= 0 && bind(trial, (const struct sockaddr *)&address, length) == 0;
}

int dial_await(int fd, int milliseconds)
{
    struct pollfd state = {.fd = fd, .events = POLLOUT};
    const int ready = poll(&state, 1, milliseconds);

    if (ready <= 0)
        return ready == 0 ? -EINPROGRESS : -errno;
    /* A server may have accepted, spoken and reset already. What it said is still to be read. */
    const int error = state.revents & POLLERR ? socket_option(fd, SO_ERROR) : 0;
    return error == ECONNRESET || error == EPIPE ? 0 : -error;
}
