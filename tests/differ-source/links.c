#include "links.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <unistd.h>

bool link_is_unix(const struct link *link)
{
    return link->kind != TCP && link->kind != UDP;
}

/* The kernel chooses the name: a port on loopback, or an abstract one. */
static void make_named(struct link *link, int family, int type)
{
    const struct sockaddr_in any = {.sin_family = (sa_family_t)family, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};

    link->from = (int)must(socket(family, type, 0));
    link->to = (int)must(socket(family, type, 0));
    link->length = sizeof link->name;
    must(bind(link->to, (const struct sockaddr *)&any, family == AF_UNIX ? sizeof(sa_family_t) : sizeof any));
    must(getsockname(link->to, (struct sockaddr *)&link->name, &link->length));
}

static void make_tcp(struct link *link)
{
    make_named(link, AF_INET, SOCK_STREAM);
    const int listener = link->to;
    must(listen(listener, 1));
    must(connect(link->from, (const struct sockaddr *)&link->name, link->length));
    must(setsockopt(link->from, SOL_TCP, TCP_NODELAY, &(int){1}, sizeof(int)));
    link->to = (int)must(accept(listener, NULL, NULL));
    link->length = 0;
    close(listener);
}

struct link link_make(enum link_kind kind)
{
    static const int pair_types[LINK_KINDS] = {
        [UNIX_STREAM] = SOCK_STREAM, [UNIX_SEQUENCED] = SOCK_SEQPACKET, [UNIX_DATAGRAMS] = SOCK_DGRAM};
    struct link link = {.kind = kind};
    int ends[2];

    note("link of kind %d", kind);
    if (kind == TCP) {
        make_tcp(&link);
    } else if (pair_types[kind] == 0) {
        make_named(&link, kind == UDP ? AF_INET : AF_UNIX, SOCK_DGRAM);
    } else {
        must(socketpair(AF_UNIX, pair_types[kind], 0, ends));
        link.from = ends[0];
        link.to = ends[1];
    }
    return link;
}
