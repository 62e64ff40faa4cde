/* A socket that was turned to the monitor is shown the peer that it asked for. musl and c-ares drop any other's reply.
 */
#pragma once

#include "monitor/sockets/held.h"

/* The answer to getpeername. */
long peers_name(struct request *request);
/* Whether a receiving call asks for the sender, and some socket could have a reply of the name server's. */
bool peers_may_matter(const struct request *request);
/* Receives such a reply for the caller. Gives -EAGAIN if there is no message yet, and lets any other call continue. */
long peers_receive(struct request *request, const struct held_socket *held);
