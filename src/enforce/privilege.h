/* Giving up the capabilities that the policy has no use for, and all ways to gain more. */
#pragma once

#include "plan/plan.h"

bool privilege_drop(const struct plan *plan);
