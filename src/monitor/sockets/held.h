/* The socket that a call acts on. */
#pragma once

#include "monitor/request.h"

enum {
    SOCKET_TYPE_MASK = 0xf /* without SOCK_CLOEXEC and SOCK_NONBLOCK */
};

struct held_socket {
    int fd; /* the monitor's copy, or -1 if it can have none and can only look */
    int domain, type;
    ino_t inode; /* 0 for a borrowed one */
};
#define HELD __attribute__((cleanup(socket_release)))

/* Takes the socket in the call's first argument. Gives 0 or the answer to the call. */
int socket_hold(struct request *request, struct held_socket *held);
void socket_release(struct held_socket *held);
bool socket_blocks(const struct held_socket *held);
/* SO_SNDTIMEO or SO_RCVTIMEO in milliseconds, or -1. */
int socket_timeout(const struct held_socket *held, int option);
bool socket_was_handed(const struct plan *plan, const struct held_socket *held);

/* Where the table takes any socket promise, the one that fits the socket in the first argument; otherwise 0. */
promise_set promise_for_socket(struct request *request);
promise_set promise_for_family(int family);
