#include "monitor/sockets/named.h"

#include "monitor/names/doors.h"
#include "monitor/names/name_server.h"
#include "monitor/names/tunnel.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/loopback.h"
#include "monitor/sockets/reserve.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>

static struct destination destination_of(const struct held_socket *held, const struct address *address)
{
    struct destination destination = {0};
    struct sockaddr_in6 ipv6;

    memcpy(&ipv6, &address->bytes, sizeof ipv6);
    (void)address_endpoint(held, address, &destination.endpoint);
    if (!endpoint_is_ipv4(&destination.endpoint) && address->length >= sizeof ipv6)
        destination.scope = ipv6.sin6_scope_id;
    return destination;
}

/* Gives a door that this socket can reach, and its address. Some hosts have no ::1. */
static int choose_door(const struct plan *plan, const struct held_socket *held, const struct endpoint *wanted,
                       struct address *address)
{
    struct endpoint where;
    int door = door_find(plan, held->type, !endpoint_is_ipv4(wanted), &where);

    if (door < 0 && !endpoint_is_ipv4(wanted)) {
        (void)setsockopt(held->fd, SOL_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
        door = door_find(plan, held->type, false, &where);
    }
    if (door >= 0)
        address->length = socket_address(&address->bytes, held->domain, &where, 0);
    return door;
}

/* The name server knows a client by its port, so it must have one before it sends. */
static int take_port(const struct plan *plan, const struct held_socket *held)
{
    struct address own;
    struct endpoint endpoint;

    if (!address_of(held, &own) || !address_endpoint(held, &own, &endpoint))
        return -EACCES;
    if (endpoint.port != 0)
        return endpoint.port;
    const long error = loopback_governs(plan, held)
                           ? loopback_bind(held, &own)
                           : or_errno(bind(held->fd, (const struct sockaddr *)&own.bytes, own.length));
    if (error != 0)
        return (int)error;
    return endpoint_of(held, &endpoint) ? endpoint.port : -EACCES;
}

static struct culprit owner_of(struct request *request)
{
    return process_of(request->monitor, request_caller(request) != NULL ? request->caller.pid : request->tid);
}

long named_turn(struct request *request, const struct held_socket *held, struct address *address, enum address_use use)
{
    const struct destination destination = destination_of(held, address);

    if (held->fd < 0)
        return -EACCES;
    if (held->type == SOCK_STREAM) {
        address->is_relayed = true;
        return use == USE_CONNECT ? 0 : -EOPNOTSUPP; /* as where Fast Open is turned off */
    }
    const int door = choose_door(request->plan, held, &destination.endpoint, address);
    const int port = door < 0 ? door : take_port(request->plan, held);
    if (port < 0)
        return port;
    return name_server_expect(process_of(request->monitor, request->tid), door, (uint16_t)port, destination) ? 0
                                                                                                             : -ENOBUFS;
}

static bool is_unconnected(const struct held_socket *held)
{
    uint8_t state = TCP_CLOSE; /* the first field of tcp_info */

    (void)getsockopt(held->fd, SOL_TCP, TCP_INFO, &state, &(socklen_t){sizeof state});
    return state == TCP_CLOSE;
}

/* A connect that is interrupted goes on, and tells of its success when it is called again. So does this one. */
static int connect_unfinished(int door, const struct held_socket *held, const struct address *at, int *inner)
{
    const int flags = fcntl(held->fd, F_GETFL);

    (void)fcntl(held->fd, F_SETFL, flags | O_NONBLOCK);
    const int result = door_connect(door, held->fd, &at->bytes, at->length, inner);
    (void)fcntl(held->fd, F_SETFL, flags);
    return result;
}

/* A call that may wait gets the server's own answer. Any other gets it only if it comes at once. */
static long open_tunnel(struct request *request, const struct held_socket *held, struct destination destination,
                        int door, const struct address *at)
{
    struct dial dial = {.scope = destination.scope};
    struct stat status;
    int inner;

    if (directory_find(request->plan, &destination.endpoint, &dial.routes) != ADDRESS_OPEN ||
        fstat(held->fd, &status) != 0)
        return -EACCES;
    /* Moving to a thread that may wait costs more than a whole connection within this machine. */
    const bool must_wait = !request->may_block && socket_blocks(held);
    if (must_wait && !dial_is_local(&destination.endpoint))
        return ANSWER_BLOCKS;
    const int timeout = request->may_block ? socket_timeout(held, SO_SNDTIMEO) : 0;
    request->has_timeout = timeout > 0;
    SCOPED int outer = reserve_spare(dial_next(&dial));
    const int state = outer < 0 ? outer : dial_await(outer, timeout);
    if (must_wait && state == -EINPROGRESS)
        return ANSWER_BLOCKS;
    const bool is_cut_short = request->may_block && (state == -EINTR || state == -EINPROGRESS);
    if (state != 0 && state != -EINPROGRESS && !is_cut_short)
        return state;
    const int result = is_cut_short ? connect_unfinished(door, held, at, &inner)
                                    : door_connect(door, held->fd, &at->bytes, at->length, &inner);
    if (inner < 0)
        return result;
    tunnel_open(owner_of(request), status.st_ino, inner, move_fd(&outer), &dial);
    if (is_cut_short)
        return state;
    kept_drop(held->inode);
    return result;
}

long named_connect(struct request *request, const struct held_socket *held, const struct address *address)
{
    const struct destination destination = destination_of(held, address);
    struct address at = {.anchor = -1};
    const int door = choose_door(request->plan, held, &destination.endpoint, &at);
    int inner;

    if (door < 0)
        return door;
    if (!is_unconnected(held)) /* the kernel only tells how it stands */
        return or_errno(connect(held->fd, (const struct sockaddr *)&at.bytes, at.length));
    if (destination.endpoint.port != DNS_PORT)
        return open_tunnel(request, held, destination, door, &at);
    const int result = door_connect(door, held->fd, &at.bytes, at.length, &inner);
    if (inner >= 0) {
        name_server_serve(owner_of(request), inner);
        kept_drop(held->inode);
    }
    return result;
}
