#include "monitor/sockets/naming.h"

#include "monitor/sockets/bound.h"

#include <errno.h>
#include <linux/netlink.h>
#include <string.h>

static bool has_netlink_port(const struct held_socket *held)
{
    struct sockaddr_nl own = {0};

    return getsockname(held->fd, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0 || own.nl_pid != 0;
}

/* Like the kernel, this takes a negative number if the process has used its id already. */
static int choose_netlink_port(struct request *request, const struct held_socket *held, struct sockaddr_nl name)
{
    enum {
        HIGHEST_SPARE = -4097,
        SPARE_COUNT = 1 << 30
    };
    static atomic_uint spares_tried;

    if (request_caller(request) == NULL)
        return -ESRCH;
    for (name.nl_pid = (uint32_t)request->caller.pid;
         bind(held->fd, (const struct sockaddr *)&name, sizeof name) != 0;) {
        if (errno != EADDRINUSE)
            return -errno;
        name.nl_pid = (uint32_t)HIGHEST_SPARE - spares_tried++ % SPARE_COUNT;
    }
    return 0;
}

int naming_bind_netlink(struct request *request, const struct held_socket *held, const struct address *address)
{
    struct sockaddr_nl name;

    memcpy(&name, &address->bytes, sizeof name);
    if (address->length >= sizeof name && name.nl_pid == 0 && !has_netlink_port(held))
        return choose_netlink_port(request, held, name);
    return (int)or_errno(bind(held->fd, (const struct sockaddr *)&address->bytes, address->length));
}

/* A unix socket gets an abstract name if it passes credentials. It is remembered first, so that a reply can find it. */
void naming_prepare(struct request *request, const struct held_socket *held)
{
    struct address own;

    if (held->domain == AF_NETLINK && !has_netlink_port(held))
        (void)choose_netlink_port(request, held, (struct sockaddr_nl){.nl_family = AF_NETLINK});
    if (held->domain == AF_UNIX && held->type == SOCK_DGRAM && request->plan->network.closes_abstract &&
        socket_option(held->fd, SO_PASSCRED) == 1 && address_of(held, &own) && !has_unix_name(&own) &&
        bind(held->fd, (const struct sockaddr *)&own.bytes, NAME_OFFSET) == 0)
        bound_remember(held);
}
