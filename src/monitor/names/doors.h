/* The monitor's own ports on the command's loopback interface, to which calls are turned. For any thread. */
#pragma once

#include "plan/plan.h"

/* Where a door is, or a socket that comes to one. */
bool door_endpoint(int socket, struct endpoint *endpoint);
/* Gives the door's socket and where it is, or a negated errno. */
int door_find(const struct plan *plan, int type, bool is_ipv6, struct endpoint *endpoint);

/*
 * Connects a TCP socket of the command's to a door, at the given address. Gives what connect gave, and our end of the
 * connection if that is 0 or -EINPROGRESS.
 */
int door_connect(int door, int socket, const struct sockaddr_storage *address, socklen_t length, int *our_end);
