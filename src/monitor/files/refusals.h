/* From a path call that is refused to an event. */
#pragma once

#include "monitor/files/hearing.h"

/* error is the negated errno that the rules, or a missing promise, give the call. */
void refusal_tell(const struct hearing *hearing, int error);
