/* --learn: from the calls of one run to a profile under which it repeats. */
#pragma once

#include "monitor/monitor.h"

/* Plans a run that keeps only those options of the policy that refuse nothing. */
bool learn_plan(const struct policy *policy, char *const *words, struct plan *plan);
/* Checks that the profile can be written, before anything runs. NULL after fail(). */
const struct observer *learn_start(const struct plan *plan);
