/* The library's own calls. */
#pragma once

#include "monitor/library/states.h"

/* Gives a reply as library_call.h describes it. */
long operations_answer(struct request *request, const struct state *state);
