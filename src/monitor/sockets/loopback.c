#include "monitor/sockets/loopback.h"

#include "monitor/sockets/bound.h"
#include "monitor/sockets/refused.h"

#include <errno.h>

enum {
    DOCKER_RESOLVER = 0x7f00000b /* 127.0.0.11, which the packet filter turns towards a relay to the outside */
};

struct port {
    struct endpoint endpoint;
    int protocol;
    bool must_listen;
};

bool loopback_tie(int socket)
{
    return setsockopt(socket, SOL_SOCKET, SO_BINDTODEVICE, "lo", sizeof "lo") == 0;
}

bool loopback_governs(const struct plan *plan, const struct held_socket *held)
{
    return plan->network.loopback_by_monitor && family_is_ip(held->domain) && !socket_was_handed(plan, held);
}

static bool covers(const struct bound_socket *bound, const void *argument)
{
    const struct port *wanted = argument;
    const bool wants_ipv4 = endpoint_is_ipv4(&wanted->endpoint);
    struct endpoint own;

    if (bound->protocol != wanted->protocol || (wanted->must_listen && !bound->is_listening) ||
        !endpoint_from(&bound->name.bytes, bound->name.length, bound->name.bytes.ss_family, &own) ||
        own.port != wanted->endpoint.port)
        return false;
    if (!endpoint_is_wildcard(&own))
        return IN6_ARE_ADDR_EQUAL(&own.address, &wanted->endpoint.address);
    return endpoint_is_ipv4(&own) ? wants_ipv4 : !wants_ipv4 || bound->takes_ipv4;
}

bool loopback_is_inside(const struct held_socket *held, const struct endpoint *endpoint)
{
    return bound_any(covers, &(struct port){*endpoint, bound_protocol(held), held->type == SOCK_STREAM});
}

/* Binds a socket that shares with nobody, but for TCP connections that linger. Gives 0 or a negated errno. */
static int try_binding(const struct held_socket *like, const struct address *address)
{
    SCOPED int trial = socket(like->domain, like->type | SOCK_CLOEXEC, bound_protocol(like));
    int only_ipv6 = 0;

    if (like->domain == AF_INET6 &&
        getsockopt(like->fd, SOL_IPV6, IPV6_V6ONLY, &only_ipv6, &(socklen_t){sizeof only_ipv6}) == 0)
        (void)setsockopt(trial, SOL_IPV6, IPV6_V6ONLY, &only_ipv6, sizeof only_ipv6);
    if (like->type == SOCK_STREAM)
        (void)setsockopt(trial, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (trial < 0 || !loopback_tie(trial))
        return -errno;
    return (int)or_errno(bind(trial, (const struct sockaddr *)&address->bytes, address->length));
}

/* With these options set, the kernel may choose a UDP port that it has given to a socket outside. */
static int bind_unshared(const struct held_socket *held, const struct address *address)
{
    static const int options[] = {SO_REUSEADDR, SO_REUSEPORT};
    bool was_set[COUNT(options)];

    for (size_t i = 0; i < COUNT(options); i++)
        was_set[i] = socket_option(held->fd, options[i]) == 1 &&
                     setsockopt(held->fd, SOL_SOCKET, options[i], &(int){0}, sizeof(int)) == 0;
    const int result = (int)or_errno(bind(held->fd, (const struct sockaddr *)&address->bytes, address->length));
    for (size_t i = 0; i < COUNT(options); i++)
        if (was_set[i])
            (void)setsockopt(held->fd, SOL_SOCKET, options[i], &(int){1}, sizeof(int));
    return result;
}

/* A port that is shared with a socket outside would count as the sandbox's own, and lead there. */
int loopback_bind(const struct held_socket *held, const struct address *address)
{
    struct port port = {.protocol = bound_protocol(held)};
    struct endpoint own;
    int result;

    if (!address_endpoint(held, address, &port.endpoint) || (endpoint_of(held, &own) && own.port != 0))
        return -EINVAL;
    if (port.endpoint.port != 0 && !bound_any(covers, &port) && (result = try_binding(held, address)) != 0)
        return result;
    if (port.endpoint.port == 0 && held->type == SOCK_DGRAM)
        result = bind_unshared(held, address);
    else
        result = (int)or_errno(bind(held->fd, (const struct sockaddr *)&address->bytes, address->length));
    if (result == 0)
        bound_remember(held);
    return result;
}

/* The kernel would give it a port unseen, and the reply would then find none that is ours. */
static int give_reply_port(const struct held_socket *held)
{
    struct address own;
    struct endpoint endpoint;

    if (!address_of(held, &own) || !address_endpoint(held, &own, &endpoint))
        return -EACCES;
    return endpoint.port != 0 ? 0 : loopback_bind(held, &own);
}

/* The errors are those of a private network, where such an address has no route and such a port no listener. */
int loopback_judge(struct request *request, const struct held_socket *held, struct address *address,
                   struct endpoint endpoint, enum address_use use)
{
    const struct traffic traffic = traffic_of(held, &endpoint, use, CURE_HOST_NET);

    if (use == USE_BIND)
        return lies_outside(&endpoint, use) ? refuse_endpoint(request, traffic, EADDRNOTAVAIL) : 0;
    if (lies_outside(&endpoint, use) ||
        (endpoint_is_ipv4(&endpoint) && endpoint.address.s6_addr32[3] == htonl(DOCKER_RESOLVER)))
        return refuse_endpoint(request, traffic, ENETUNREACH);
    if (endpoint_is_wildcard(&endpoint)) {
        endpoint = endpoint_on_loopback(&endpoint);
        address_set_host(address, held, &endpoint);
    }
    const bool is_inside = loopback_is_inside(held, &endpoint);
    if (held->type == SOCK_STREAM && is_inside && endpoint.port != 0)
        return 0;
    /* A port that nobody holds would have refused in any case. */
    if (held->type == SOCK_STREAM)
        return try_binding(held, address) == -EADDRINUSE ? refuse_endpoint(request, traffic, ECONNREFUSED)
                                                         : -ECONNREFUSED;
    const int error = give_reply_port(held);
    if (error != 0 || is_inside || endpoint.port == 0)
        return error;
    /* Datagram clients often connect before their server binds, or only to learn their own address. */
    if (use == USE_CONNECT)
        return try_binding(held, address) == 0 ? 0 : refuse_endpoint(request, traffic, ECONNREFUSED);
    address->is_void = true;
    if (request->plan->tells_refusals && try_binding(held, address) == -EADDRINUSE)
        (void)refuse_endpoint(request, traffic, 0);
    return 0;
}
