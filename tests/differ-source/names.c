/* bind, listen and connect, with addresses that are good, short, taken, unbound or of another family. */
#include "differ.h"

#include <linux/netlink.h>
#include <netinet/in.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

struct name {
    union {
        struct sockaddr any;
        struct sockaddr_in ip;
        struct sockaddr_un local;
        char room[200];
    };
    socklen_t length;
};

static struct name fresh_name(int family)
{
    struct name name = {.any.sa_family = (sa_family_t)family, .length = sizeof name.ip};

    if (family == AF_INET) {
        name.ip.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        return name;
    }
    const int length = snprintf(name.local.sun_path, sizeof name.local.sun_path, "differ.%d", getpid());
    name.length = (socklen_t)(sizeof(sa_family_t) + (size_t)length);
    if (one_in(2))
        name.local.sun_path[0] = '\0';
    return name;
}

static void use_name(const char *what, int (*call)(int, const struct sockaddr *, socklen_t), int fd, struct name name)
{
    const long way = (long)below(14);

    if (way == 0)
        name.length = (socklen_t)ANY_OF(0, 1, sizeof name.room);
    if (way == 1 && name.any.sa_family == AF_INET)
        name.any.sa_family = AF_APPLETALK;
    note("way %ld, length %s", way, name.length < 2 ? "short" : name.length == sizeof name.room ? "long" : "right");
    note_call(what, call(way == 2 ? (int)ANY_OF(0, 999) : fd, way == 3 ? bad_pointer() : &name.any, name.length));
}

static int call_bind(int fd, const struct sockaddr *address, socklen_t length)
{
    return bind(fd, address, length);
}

static int call_connect(int fd, const struct sockaddr *address, socklen_t length)
{
    return connect(fd, address, length);
}

static void meet(int family, int type)
{
    const int server = (int)must(socket(family, type, 0)), client = (int)must(socket(family, type, 0));
    struct name name = fresh_name(family);

    note("family %d, type %d, %s", family, type, name.local.sun_path[0] == 'd' ? "path" : "no path");
    if (family == AF_UNIX)
        use_name("connect too early", call_connect, client, name);
    use_name("bind", call_bind, server, name);
    (void)bind(server, &name.any, name.length);
    if (family == AF_INET)
        must(getsockname(server, &name.any, &name.length));
    use_name("bind a rival", call_bind, (int)must(socket(family, type, 0)), name);
    if (!one_in(4))
        note_call("listen", listen(server, 4));
    use_name("connect", call_connect, client, name);
    note_call("connect again", connect(client, &name.any, name.length));
    note_call("send", send(client, "x", 1, MSG_NOSIGNAL));
    if (family == AF_UNIX && name.local.sun_path[0] != '\0')
        must(unlink(name.local.sun_path));
}

/* The kernel names a sender that passes credentials, and a reply must find it. */
static void reply(void)
{
    const int server = (int)must(socket(AF_UNIX, SOCK_DGRAM, 0)), client = (int)must(socket(AF_UNIX, SOCK_DGRAM, 0));
    struct name name = fresh_name(AF_UNIX), sender = {.length = sizeof sender.local};
    char byte = 'x';

    name.local.sun_path[0] = '\0';
    must(bind(server, &name.any, name.length));
    must(setsockopt(client, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)));
    note_call("ask", sendto(client, &byte, 1, 0, &name.any, name.length));
    note_call("hear", recvfrom(server, &byte, 1, MSG_DONTWAIT, &sender.any, &sender.length));
    note_call("reply", sendto(server, &byte, 1, 0, &sender.any, sender.length));
    note_call("hear", recv(client, &byte, 1, MSG_DONTWAIT));
}

static void netlink_ports(void)
{
    for (int i = 0; i < 2; i++) {
        const int fd = (int)must(socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE));
        struct sockaddr_nl name = {.nl_family = AF_NETLINK};
        const struct nlmsghdr nothing = {.nlmsg_len = sizeof nothing, .nlmsg_type = NLMSG_NOOP};
        if (one_in(2))
            note_call("bind", bind(fd, (struct sockaddr *)&name, sizeof name));
        else
            note_call("sendto", sendto(fd, &nothing, sizeof nothing, 0, (struct sockaddr *)&name, sizeof name));
        must(getsockname(fd, (struct sockaddr *)&name, &(socklen_t){sizeof name}));
        note("port: %s", (pid_t)name.nl_pid == getpid() ? "own id" : (pid_t)name.nl_pid < 0 ? "negative" : "other");
    }
}

FAMILY(names)
{
    const int family = (int)ANY_OF(AF_UNIX, AF_INET), type = (int)ANY_OF(SOCK_STREAM, SOCK_DGRAM);

    if (one_in(5))
        (one_in(2) ? reply : netlink_ports)();
    else
        meet(family, type);
}
