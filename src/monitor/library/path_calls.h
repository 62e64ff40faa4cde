/* Calls that take a path, under a process's own terms and under any plan of sandbox-run's as well. */
#pragma once

#include "monitor/request.h"

/* ANSWER_CONTINUE leaves the call to the outer plan, if there is one. */
long path_calls_answer(struct request *request);
