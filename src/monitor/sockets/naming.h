/* The names that the kernel gives a socket that has none, when the monitor acts on it. */
#pragma once

#include "monitor/sockets/address.h"

/* Gives a netlink socket the caller's process id for its port, where the kernel would give it the monitor's. */
int naming_bind_netlink(struct request *request, const struct held_socket *held, const struct address *address);
/* Call before a connect or a send. */
void naming_prepare(struct request *request, const struct held_socket *held);
