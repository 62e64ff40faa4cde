/* The name server that the command finds at port 53 of every address. For any thread. */
#pragma once

#include "monitor/tell.h"

/* Where a socket believes that it is sending. */
struct destination {
    struct endpoint endpoint;
    uint32_t scope;
};

/* Has the door answer datagrams from this port. Gives false if it cannot. */
bool name_server_expect(struct culprit culprit, int door, uint16_t port, struct destination destination);
bool name_server_expects(uint16_t port);
/* Whether the socket on this port was turned to that source, and from where. */
bool name_server_stands_for(uint16_t port, const struct endpoint *source, struct destination *destination);
/* Whether any socket has been. */
bool name_server_is_in_use(void);
/* Waits a moment until the queries that were sent have been judged, so that none is missing from the log. */
void name_server_catch_up(void);
/* Takes over a connection. */
void name_server_serve(struct culprit culprit, int fd);
