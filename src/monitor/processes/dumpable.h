/* Processes that make themselves undumpable, where the monitor could then no longer read them. */
#pragma once

#include "monitor/request.h"

long answer_dumpable(struct request *request);
/* Keeps a process's memory out of its core files, or lets it in again. Sets errno. */
bool dumpable_pretend(pid_t tid, bool is_dumpable);
