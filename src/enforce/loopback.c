/* Uses only libnl's core: its routing library runs constructors that every launch would pay for. */
#include "enforce/loopback.h"

#include "base/error.h"
#include "base/fd.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <netlink/netlink.h>
#include <string.h>

enum {
    LOOPBACK_INDEX = 1,
    ROOM_FOR_ANSWER = 512
};

static int set_link_up(struct nl_sock *route)
{
    struct ifinfomsg link = {.ifi_index = LOOPBACK_INDEX, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
    int result = nl_connect(route, NETLINK_ROUTE);

    /* Without this, libnl looks at the answer first, in a buffer of four pages. */
    if (result >= 0)
        result = nl_socket_set_msg_buf_size(route, ROOM_FOR_ANSWER);
    if (result >= 0)
        result = nl_send_simple(route, RTM_NEWLINK, 0, &link, sizeof link);
    return result < 0 ? result : nl_wait_for_ack(route);
}

bool loopback_bring_up(void)
{
    struct nl_sock *route = nl_socket_alloc();
    const int result = route == NULL ? -NLE_NOMEM : set_link_up(route);

    nl_socket_free(route);
    return result >= 0 || fail("cannot bring up the loopback interface: %s", nl_geterror(result));
}

int loopback_open_door(int type, bool is_ipv6)
{
    enum {
        ROOM_FOR_QUERIES = 4 * 1024 * 1024 /* or as much as the host allows */
    };
    const struct sockaddr_in ipv4 = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    const struct sockaddr_in6 ipv6 = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    const void *address = is_ipv6 ? (const void *)&ipv6 : &ipv4;
    SCOPED int door = socket(is_ipv6 ? AF_INET6 : AF_INET, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (type == SOCK_STREAM) /* loopback has no congestion, and the host's choice may pace what it sends */
        (void)setsockopt(door, SOL_TCP, TCP_CONGESTION, "reno", strlen("reno"));
    if (door < 0 || bind(door, (const struct sockaddr *)address, is_ipv6 ? sizeof ipv6 : sizeof ipv4) != 0 ||
        (type == SOCK_STREAM && listen(door, SOMAXCONN) != 0))
        return -1;
    if (type == SOCK_DGRAM)
        (void)setsockopt(door, SOL_SOCKET, SO_RCVBUF, &(int){ROOM_FOR_QUERIES}, sizeof(int));
    return move_fd(&door);
}

static void add_address(struct nl_sock *route, uint8_t family, const void *address, uint8_t size)
{
    struct {
        struct ifaddrmsg head;
        struct rtattr attribute;
        struct in6_addr address;
    } request = {{family, (uint8_t)(CHAR_BIT * size), IFA_F_NODAD, RT_SCOPE_HOST, LOOPBACK_INDEX},
                 {(unsigned short)RTA_LENGTH(size), IFA_LOCAL},
                 IN6ADDR_ANY_INIT};

    memcpy(&request.address, address, size);
    if (nl_send_simple(route, RTM_NEWADDR, NLM_F_CREATE, &request, sizeof request.head + RTA_LENGTH(size)) >= 0)
        (void)nl_wait_for_ack(route);
}

/* With AI_ADDRCONFIG, glibc finds no address of an IP version of which the host has only 127.0.0.1 or ::1. */
static void add_second_addresses(void)
{
    static const uint8_t ipv4[] = {127, 0, 0, 2}, ipv6[] = {0xfe, 0x80, [15] = 1};
    struct nl_sock *route = nl_socket_alloc();

    if (route != NULL && nl_connect(route, NETLINK_ROUTE) >= 0) {
        add_address(route, AF_INET, ipv4, sizeof ipv4);
        add_address(route, AF_INET6, ipv6, sizeof ipv6);
    }
    nl_socket_free(route);
}

bool loopback_prepare_names(struct doors *doors)
{
    add_second_addresses();
    for (int is_stream = 0; is_stream <= 1; is_stream++) {
        for (int is_ipv6 = 0; is_ipv6 <= 1; is_ipv6++) {
            doors->sockets[is_stream][is_ipv6] = loopback_open_door(is_stream ? SOCK_STREAM : SOCK_DGRAM, is_ipv6);
            if (doors->sockets[is_stream][is_ipv6] < 0 && !is_ipv6)
                return fail_errno("cannot open a port in the private network");
        }
    }
    return true;
}
