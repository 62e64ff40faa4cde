/* The path rules for a set of terms. */
#pragma once

#include "monitor/library/state_plan.h"

/* Fills in plan->own.paths, once its promises are set. */
bool state_rules_add(const struct monitor *monitor, const struct terms *terms, struct state_plan *plan);
