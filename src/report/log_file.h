/* Opening the file of --log, so that it is the one that was meant and the command has no way to it. */
#pragma once

#include "plan/plan.h"

/* Makes it if it is missing. */
bool log_file_make(const struct plan *plan, bool *is_new);
/* Runs once the command's descriptors are arranged. One that only served to name the log is closed. -1 after fail(). */
int log_file_open(struct plan *plan);
