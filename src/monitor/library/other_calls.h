/* Calls that take no path, under a process's own terms and under any plan of sandbox-run's as well. */
#pragma once

#include "monitor/request.h"

long other_calls_answer(struct request *request);
/* For adjtimex and clock_adjtime without settime, which the launcher leaves to a missing capability. */
long other_calls_read_clock(struct request *request);
