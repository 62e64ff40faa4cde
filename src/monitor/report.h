/* Violations: the one line, and the end of the process. */
#pragma once

#include "monitor/request.h"

/* subject is the path or address that the call named, or NULL. Both give the answer to the call. */
long report_violation(struct request *request, promise_set missing, const char *subject);
/* For a call that lacks what the table demands, which may be a soft refusal. */
long report_unmet(struct request *request, const char *subject);

/* Where the table takes any socket promise, the one that fits the socket in the first argument; otherwise 0. */
promise_set promise_for_socket(struct request *request);
promise_set promise_for_family(int family);
