/* The directories that a launch makes on the host, because Landlock needs an inode before the command starts. */
#pragma once

#include "plan/plan.h"

bool scratch_make(struct plan *plan);
/* Also after a scratch_make() that failed. */
void scratch_remove(const struct plan *plan);
