/* The monitor's side of libpledge, both in the library's own monitor and in that of sandbox-run. */
#pragma once

#include "monitor/request.h"

/* Turns the stand-in for a traced call into that call. False if it stands for none. */
bool library_unwrap(struct request *request);
/* Whether the call may come from a process that uses the library. */
bool library_is_concerned(const struct request *request);
/* Answers for any process. Sets request->answer if the call must go on in another thread. */
long library_answer(struct request *request);
