/* What the monitor has to tell. It prints nothing itself. */
#pragma once

#include "policy/promise.h"

#include <sys/types.h>

enum event_kind {
    EVENT_VIOLATION, /* the process is about to be ended */
    EVENT_REFUSAL,   /* a call lacks its promise, and fails */
};

struct event {
    enum event_kind kind;
    pid_t pid;
    int call;
    promise_set missing;
    const char *subject; /* the path or address that the call named, or NULL */
};
