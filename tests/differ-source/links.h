/* Two sockets that lead to each other. */
#pragma once

#include "differ.h"

#include <sys/socket.h>

enum link_kind {
    UNIX_STREAM,
    TCP,
    UNIX_SEQUENCED,
    UNIX_DATAGRAMS,
    UNIX_NAMED, /* datagrams to an address, like the next */
    UDP,
    LINK_KINDS,
    CONNECTION_KINDS = UNIX_DATAGRAMS,
    STREAM_KINDS = UNIX_SEQUENCED,
};

struct link {
    enum link_kind kind;
    int from, to;
    struct sockaddr_storage name; /* of the receiver */
    socklen_t length;             /* 0 if the sender is connected */
};

struct link link_make(enum link_kind kind);
bool link_is_unix(const struct link *link);
