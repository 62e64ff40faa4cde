/* Calls that change a process's ids and capabilities. */
#pragma once

#include "monitor/request.h"

long answer_identity(struct request *request);

/* Whether the call sets ids to what they are. */
bool identity_call_is_idle(struct request *request);
/* Whether it would have been refused without a sandbox too. */
bool identity_call_must_fail(struct request *request);
