/* The change of terms at an exec. The kernel does not say whether one succeeded, so the next call has to tell. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/library/states.h"

/* Before an exec continues. call is NULL if it was not read. Gives 0 or the answer. */
long execs_expect(struct request *request, const struct path_call *call);
/* The caller's state, once any exec that has happened is taken into account. NULL if it may make no call. */
struct state *execs_settle(struct request *request, struct process_note *note, struct state *state);
