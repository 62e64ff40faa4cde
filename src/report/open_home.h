/* A shipped profile takes the current directory for a checkout, and that may be the home. */
#pragma once

#include "plan/plan.h"

/* Adds a warning to the plan if that opens one of the user's secrets. */
bool open_home_warn(struct plan *plan);
