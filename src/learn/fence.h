/* What holds under every policy holds for a run that is being learnt too. The filter and the observer do the rest. */
#pragma once

#include "monitor/files/path_call.h"

/* Puts the processes outside beyond tracing. */
bool fence_enforce(const struct plan *plan);
/* Answers a located call that would change the log, give it a second name, or move its directory. */
bool fence_refuses(struct request *request, const struct path_call *call);
