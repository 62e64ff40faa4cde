/* The library's own calls. */
#pragma once

#include "monitor/library/states.h"

/* Gives a reply as library_call.h describes it. */
long operations_answer(struct request *request, const struct state *state);
/* Whether this is the capset that the last reply asked for. Following the caller's ids for it would slow all its calls.
 */
bool operations_expect(const struct request *request);
