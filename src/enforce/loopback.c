/* Uses only libnl's core: its routing library runs constructors that every launch would pay for. */
#include "enforce/loopback.h"

#include "base/error.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netlink/netlink.h>

enum {
    LOOPBACK_INDEX = 1
};

static int set_link_up(struct nl_sock *route)
{
    struct ifinfomsg link = {.ifi_index = LOOPBACK_INDEX, .ifi_flags = IFF_UP, .ifi_change = IFF_UP};
    int result = nl_connect(route, NETLINK_ROUTE);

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
