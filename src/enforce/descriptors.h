/* The command's descriptor table: --close-fds, --dir, and the directories that become capabilities. */
#pragma once

#include "plan/plan.h"

/* Fills closed standard descriptors until the exec, so that none of our own lands there. */
bool descriptors_reserve_standard(void);
/* Must run while the launcher has no descriptors of its own open. */
bool descriptors_arrange(const struct plan *plan);
