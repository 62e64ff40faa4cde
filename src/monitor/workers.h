/* Threads for calls that block, so that the loop never does. */
#pragma once

#include "monitor/request.h"

/* Starts a thread that answers a copy of the request. */
long workers_take(const struct request *request);
/* Interrupts those whose caller has a signal or is gone. Gives the milliseconds until it is due again, or -1. */
int workers_watch(void);
/* A descriptor that is readable when a caller has died, or -1. Noting that makes the next watch due at once. */
int workers_alarm(void);
void workers_note_alarm(void);
/* Ends the work on an earlier call of this thread, which a signal made it abandon. */
void workers_dismiss(pid_t tid);
