/* The filters of a process that uses the library. They last for life, so they ask about all that any terms could limit.
 */
#pragma once

#include "policy/library_call.h"

#include <stdbool.h>

/* For a process that has no monitor yet. */
bool filters_make_first(struct library_filter *filter, const struct library_greeting *greeting);
/* For one that has. A chain of filters has only one listener, so this one hands its calls to the tracer. */
bool filters_make_later(struct library_filter *filter, enum hearing_level hearing, unsigned prospects);
