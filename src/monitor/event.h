/* What the monitor has to tell. It prints nothing itself. */
#pragma once

#include "policy/endpoint.h"
#include "policy/promise.h"

#include <sys/types.h>

enum event_kind {
    EVENT_VIOLATION,  /* the process is about to be ended */
    EVENT_REFUSAL,    /* a call lacks its promise, and fails */
    EVENT_ENDPOINT,   /* a connect, send or bind is refused */
    EVENT_LOOKUP,     /* so is a query for a name */
    EVENT_CONNECTION, /* one to a named host is allowed */
};

enum endpoint_use {
    ENDPOINT_CONNECT,
    ENDPOINT_SEND,
    ENDPOINT_BIND
};

enum endpoint_cure {
    CURE_RULE,     /* --connect or --bind, for the name if there is one and else for the address */
    CURE_HOST_NET, /* --net host: the private network is what stands in the way */
    CURE_NONE,
};

struct traffic {
    enum endpoint_use use;
    bool is_tcp;
    struct endpoint endpoint;
    const char *name; /* of the host, or NULL; it may come from the command unchecked */
    enum endpoint_cure cure;
    const char *reason; /* a few words of our own, or NULL where no rule matched */
};

struct event {
    enum event_kind kind;
    pid_t pid;
    int call;
    promise_set missing;
    const char *subject; /* the path or address that the call named, or NULL */
};
