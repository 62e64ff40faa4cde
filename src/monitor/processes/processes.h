/* Calls about processes: what they share, and naming one by its number. */
#pragma once

#include "monitor/request.h"

long answer_umask(struct request *request);
long answer_process(struct request *request);
long answer_shared_fds(struct request *request);
long answer_wait_all(struct request *request);

/* What the call demands, if a process that names itself is taken to have said 0. */
const struct demand *process_call_demand(struct request *request);
