/* The host that a client asks for in the first bytes of a connection. */
#pragma once

#include "policy/host_name.h"

enum {
    LONGEST_GREETING = 64 * 1024
};

/* More bytes never change the last three. */
enum greeting_state {
    GREETING_POSSIBLE,   /* it may yet turn out to be this protocol */
    GREETING_LIKELY,     /* and it starts as one usually does */
    GREETING_UNFINISHED, /* it is this protocol */
    GREETING_FOREIGN,    /* it is not */
    GREETING_NAMELESS,   /* it is, but it is malformed, or does not name exactly one host */
    GREETING_NAMED,
};

/* These take at most LONGEST_GREETING bytes. */
enum greeting_state tls_read_greeting(const uint8_t *bytes, size_t size, struct host_name *name);
enum greeting_state http_read_greeting(const uint8_t *bytes, size_t size, struct host_name *name);
