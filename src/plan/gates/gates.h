/* Setting every gate for a plan. */
#pragma once

#include "plan/gates/gate.h"

void gates_set(struct gates *gates, const struct plan *plan);
/* Whether the plan has any work for a monitor. */
bool gates_want_monitor(const struct plan *plan);
