/*
 * Abstract unix sockets that were bound inside the sandbox. Landlock's scope does not apply to a connection that the
 * monitor makes, and older kernels have none.
 */
#pragma once

#include "monitor/sockets/address.h"

void abstract_remember(const struct held_socket *bound);
bool abstract_is_inside(const struct request *request, const struct held_socket *held, const struct address *address);
