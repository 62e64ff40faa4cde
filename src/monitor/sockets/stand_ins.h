/*
 * Unix sockets for a command that has other sockets but not the unix promise. A real one could be pointed anywhere, so
 * every IP address would have to pass the monitor too. A stand-in is one end of a connected pair, which cannot. Its
 * calls are heard only to explain them, and to relay what it sends to the system log.
 */
#pragma once

#include "monitor/request.h"

/* The type of pair that stands in for this type of socket, flags included. */
int stand_in_type(int type);
/* The answer to socket(). */
long stand_in_make(struct request *request, int type);
/* The answer to a connect, a bind, or a send with an address. */
long stand_in_answer(struct request *request);
/* Waits a moment for the last messages to reach the log. */
void stand_ins_drain(void);
