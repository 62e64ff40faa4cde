/* Whether the policy allows an IP endpoint. Every connect, send and bind that could be refused comes through here. */
#pragma once

#include "monitor/sockets/address.h"

/* Gives 0 or the answer to the call. */
long ip_judge(struct request *request, const struct held_socket *held, struct address *address, enum address_use use);
/* Whether the socket may listen on the port that it has, or on one that the kernel chooses if it has none. */
bool ip_may_listen(const struct plan *plan, const struct held_socket *held);
