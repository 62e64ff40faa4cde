/* Landlock, which enforces the letters and the file promises, and keeps tracing inside the sandbox. */
#pragma once

#include "plan/plan.h"

/* Runs inside the view, if there is one. */
bool landlock_enforce(const struct plan *plan);
