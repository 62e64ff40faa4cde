/* Starting the monitor's connection to a named host. */
#pragma once

#include "monitor/names/directory.h"

struct dial {
    struct routes routes;
    size_t tried;   /* the last of these is the one in use */
    uint32_t scope; /* for a link-local address */
};

/*
 * Starts on the next route that this machine has a way to. The command could not have known which those are, since it
 * may not try addresses with UDP as libc does. Gives a non-blocking socket or a negated errno.
 */
int dial_next(struct dial *dial);
/* Whether it is one of this machine's own, where a connection is made or refused at once. */
bool dial_is_local(const struct endpoint *endpoint);
/* Gives 0 once it is connected, -EINPROGRESS if the time is over first, or another negated errno. */
int dial_await(int fd, int milliseconds);
/* Fills in an address of this family, and gives its length. */
socklen_t socket_address(struct sockaddr_storage *address, int family, const struct endpoint *endpoint, uint32_t scope);
