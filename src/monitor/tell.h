/* Emitting events. Any thread may, with a request or without. Those who listen drop what is repeated or unwanted. */
#pragma once

#include "monitor/request.h"

/* Whom an event is about. */
struct culprit {
    struct monitor *monitor;
    struct request *request; /* or NULL */
    pid_t pid;               /* without a request: a process or one of its threads, or 0 if unknown */
};

static inline struct culprit caller_of(struct request *request)
{
    return (struct culprit){request->monitor, request, request->tid};
}

static inline struct culprit process_of(struct monitor *monitor, pid_t pid)
{
    return (struct culprit){monitor, NULL, pid};
}

/* Fills in the process and the call. */
void tell(struct culprit culprit, struct event event);

void tell_refused_endpoint(struct culprit culprit, const struct traffic *traffic);
void tell_refused_lookup(struct culprit culprit, const char *name);
/* For the log only. */
void tell_connection(struct culprit culprit, const char *name, const struct endpoint *endpoint);
