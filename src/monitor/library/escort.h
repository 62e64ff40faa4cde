/*
 * Three things that only a process can do for itself. The monitor traces the caller through one call, and has it make
 * another. Only for a monitor that is not the caller's parent. Where the caller cannot be traced, these do nothing.
 */
#pragma once

#include "monitor/request.h"

/* Lets a change of ids continue, and makes the process readable again. Gives the answer. */
long escort_id_change(struct request *request);
/* Lets a fork continue, and has the child name the monitor to Yama. Gives the answer. */
long escort_fork(const struct request *request);
/* Ends the caller by SIGABRT although it catches or blocks that, or with that status if it is process 1. */
bool escort_abort(struct request *request);
