/* What holds under every policy holds for a run that is being learnt too. The filter and the observer do the rest. */
#pragma once

#include "plan/plan.h"

/* Puts the processes outside beyond tracing. */
bool fence_enforce(const struct plan *plan);
