/*
 * Keeping abstract unix sockets outside out of reach. Landlock's scope does not apply to a connection that the monitor
 * makes, and older kernels have none.
 */
#pragma once

#include "monitor/sockets/address.h"

/* Gives 0 or the answer to the call. */
int abstract_judge(struct request *request, const struct held_socket *held, const struct address *address,
                   enum address_use use);
