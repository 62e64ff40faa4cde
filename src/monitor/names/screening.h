/* Holding a connection back until its greeting is known to be for an allowed name. For the reactor's thread. */
#pragma once

#include "monitor/names/dial.h"
#include "monitor/names/flow.h"
#include "monitor/tell.h"

struct screening {
    size_t passed;   /* bytes that were sent on before the verdict. They stay in the socket until then. */
    bool is_overdue; /* what only looks like the start of a greeting is held no longer */
    bool has_ended;  /* the command will send no more */
    bool is_announced;
};

enum screening_result {
    SCREENING_OPEN,
    SCREENING_HOLDS, /* it may be no greeting, and then the command is waiting for an answer */
    SCREENING_PASSED,
    SCREENING_REFUSED,
};

/* Whether this port is for TLS or for HTTP, and nothing else. */
bool port_is_reserved(uint16_t port);
enum screening_result screen(struct screening *screening, struct flow *upload, struct culprit culprit,
                             const struct dial *dial);
/* Tells of the connection, unless that has been done. */
void screening_announce(struct screening *screening, struct culprit culprit, const char *name, const struct dial *dial);
