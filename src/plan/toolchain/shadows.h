/* Warnings for a policy under which another program would run than the one that runs bare. */
#pragma once

#include "plan/plan.h"

/* Runs once the paths are linked. */
bool shadows_warn(struct plan *plan);
