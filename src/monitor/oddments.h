/* Brokered calls that belong to no family. */
#pragma once

#include "monitor/request.h"

long answer_terminal(struct request *request);
long answer_queue(struct request *request);

/* Whether the call sets a terminal's modes to what they are. */
bool terminal_call_is_idle(struct request *request);
