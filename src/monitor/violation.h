/* Violations: calls that lack a promise, and the end of the process. */
#pragma once

#include "monitor/request.h"

/* subject is the path or address that the call named, or NULL. Both give the answer to the call. */
long report_violation(struct request *request, promise_set missing, const char *subject);
/* Names the missing promise, also without -v, and gives the table's error. */
long report_refusal(struct request *request);
/* For a call that lacks what the table demands, which may be a soft refusal. */
long report_unmet(struct request *request, const char *subject);

/* These only tell. A violation is told once for each process. place may be NULL. */
void tell_violation(struct request *request, promise_set missing, const char *subject, const struct place *place);
void tell_soft_refusal(struct request *request, promise_set missing, const char *subject);
