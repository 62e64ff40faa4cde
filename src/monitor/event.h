/* What the monitor has to tell. It prints nothing itself. */
#pragma once

#include "policy/endpoint.h"
#include "policy/letters.h"

#include <sys/types.h>

enum event_kind {
    EVENT_VIOLATION,  /* the process is about to be ended */
    EVENT_REFUSAL,    /* a call fails, for lack of a promise or for a reason */
    EVENT_PATH,       /* the path rules refuse a call */
    EVENT_ENDPOINT,   /* a connect, send or bind is refused */
    EVENT_LOOKUP,     /* so is a query for a name */
    EVENT_CONNECTION, /* one to a named host is allowed */
};

enum barrier {
    BARRIER_NONE, /* only a promise is missing */
    BARRIER_HIDDEN,
    BARRIER_LETTER,
    BARRIER_CAPABILITY, /* a letter, beneath one */
    BARRIER_PURPOSE,    /* the user took it away */
};

/* A path as the host has it. */
struct place {
    const char *path; /* canonical */
    const char *way;  /* a link or a directory that the lookup passes and the view lacks, or NULL */
    mode_t mode;      /* 0 if the call would make it */
    enum barrier barrier;
    letter_set needed;  /* none for a mere look */
    letter_set lacking; /* none if it is hidden */
    bool needs_only_way;
    bool needs_directory; /* no rule for the name itself could allow the call, or would the next time */
    bool is_directory_to_make;
    const char *const *journals; /* for a database: the endings of the files that come with it, up to a NULL */
};

enum address_use {
    USE_CONNECT,
    USE_SEND,
    USE_BIND
};

static inline const char *address_use_name(enum address_use use)
{
    return use == USE_CONNECT ? "connect" : use == USE_SEND ? "send" : "bind";
}

enum endpoint_cure {
    CURE_RULE,     /* --connect or --bind, for the name if there is one and else for the address */
    CURE_HOST_NET, /* --net host with such a rule: the private network is what stands in the way */
    CURE_NONE,
};

struct traffic {
    enum address_use use;
    bool is_tcp;
    struct endpoint endpoint;
    const char *name; /* of the host or the unix socket, or NULL; it comes from the command unchecked */
    enum endpoint_cure cure;
    const char *reason; /* a few words of our own, or NULL where no rule matched */
};

struct event {
    enum event_kind kind;
    pid_t pid;
    bool is_first_process;
    int call; /* or -1 */
    promise_set missing;
    bool is_notable; /* a refusal that is printed without -v too */

    /* Each of these may be NULL. */
    const char *subject; /* the path, address or name that the call gave */
    const char *reason;  /* a few words of our own */
    const struct place *place;
    const struct traffic *traffic;
};
