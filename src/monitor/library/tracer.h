/* The way to the monitor for calls that the filter with the listener does not send there. */
#pragma once

#include "monitor/request.h"

/* Starts a process that traces each thread of this one, and all that they start. */
bool tracer_start(pid_t pid);
/* Turns a request that stands in for a traced call into that call. False if the tracer did not send it. */
bool tracer_unwrap(struct request *request);
