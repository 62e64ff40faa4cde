/* The names that sockets inside the sandbox have taken. Remembering one does not keep its socket open. */
#pragma once

#include "monitor/sockets/address.h"

struct bound_socket {
    struct address name;
    int type, protocol;
    bool is_listening;
    bool takes_ipv4; /* although it is an IPv6 socket */
};

/* The protocol whose ports a socket uses. */
int bound_protocol(const struct held_socket *held);
/* Call again whenever the socket's name or state has changed. */
void bound_remember(const struct held_socket *held);
/* Whether a socket that is still open, and still listens if it did, passes the test. */
bool bound_any(bool (*test)(const struct bound_socket *bound, const void *wanted), const void *wanted);
/* Whether this very socket was remembered as listening, and still does. */
bool bound_listens(ino_t inode);
