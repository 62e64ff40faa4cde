/*
 * --net loopback without a network namespace. The monitor ties each IP socket to the loopback interface as it makes
 * it, and lets it reach only the ports that sockets inside the sandbox hold.
 */
#pragma once

#include "monitor/sockets/address.h"

bool loopback_tie(int socket);
/* Whether these rules apply. A socket that was handed in keeps the host's network, as it would beside a namespace. */
bool loopback_governs(const struct plan *plan, const struct held_socket *held);
/* Whether a socket inside the sandbox takes what this one would send there. */
bool loopback_is_inside(const struct held_socket *held, const struct endpoint *endpoint);
/* These give 0 or the answer to the call. */
int loopback_judge(struct request *request, const struct held_socket *held, struct address *address,
                   struct endpoint endpoint, enum address_use use);
int loopback_bind(const struct held_socket *held, const struct address *address);
