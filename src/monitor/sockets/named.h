/*
 * Name rules, as the command's calls meet them. Whatever goes to port 53 is turned to the monitor's name server. A
 * connection to an address that an allowed name leads to is turned to the monitor too, which carries it on.
 */
#pragma once

#include "monitor/sockets/address.h"

/* Rewrites the address of a datagram, or marks that of a connection as relayed. Gives 0 or the answer to the call. */
long named_turn(struct request *request, const struct held_socket *held, struct address *address, enum address_use use);
/* The answer to a connect with an address that is relayed. */
long named_connect(struct request *request, const struct held_socket *held, const struct address *address);
