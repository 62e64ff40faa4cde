/* Noting what one call would need under a policy. The call has not been made yet. */
#pragma once

#include "learn/record.h"

void observe_call(struct record *record, struct request *request);
