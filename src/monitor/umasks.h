/* The umasks of recent callers, which are slow to read. For the loop's thread. */
#pragma once

#include "monitor/process.h"
#include "plan/plan.h"

bool umasks_recall(pid_t tid, mode_t *mask);
/* Does nothing unless the monitor will hear of each change. */
void umasks_remember(const struct plan *plan, pid_t tid, const struct process_status *status);
/* Some process is about to set this one. */
void umasks_change(mode_t mask);
