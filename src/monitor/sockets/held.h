/* The socket that a call acts on. */
#pragma once

#include "monitor/request.h"

struct held_socket {
    int fd; /* -1 where the host lets us borrow none: we can then only look, and let the call continue */
    int domain, type;
};

/* Takes the socket in the call's first argument. Gives 0 or the answer to the call. */
int socket_hold(struct request *request, struct held_socket *held);
void socket_release(struct held_socket *held);
bool socket_blocks(const struct held_socket *held);

/* Where the table takes any socket promise, the one that fits the socket in the first argument; otherwise 0. */
promise_set promise_for_socket(struct request *request);
promise_set promise_for_family(int family);
