/* The gates for calls on files. */
#pragma once

#include "plan/gates/gate.h"

void set_file_gates(const struct setter *setter);

/* Whether Landlock would let through an open that the policy forbids, so that the monitor must make opens itself. */
bool gates_distrust_opens(const struct plan *plan);
/* The same for openat2, whose flags the filter cannot see. */
bool gates_distrust_openat2(const struct plan *plan);
/* Whether some capability must not be listed. */
bool gates_guard_listing(const struct plan *plan);
