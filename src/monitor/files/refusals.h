/* From a path call that is refused to an event. */
#pragma once

#include "monitor/files/hearing.h"

/* error is the negated errno that the rules, or a missing promise, give the call. */
void refusal_tell(const struct hearing *hearing, int error);
/* The same for the file of a unix socket, which needs w to connect to and c to make. */
void refusal_tell_socket(struct request *request, const struct target *target, const struct location *location,
                         const struct rights *rights, letter_set needed);
/* For a call that the filter refuses for lack of a promise. False if it names no path. */
bool refusal_overhear(struct request *request);
/* For an exec: the kernel may yet refuse the program's interpreter, with no call to hear. */
void refusal_check_interpreters(struct request *request);
