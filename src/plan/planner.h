/* Making a plan, which reads files and changes nothing. */
#pragma once

#include "plan/plan.h"

/* words may be empty, to plan for no command in particular. */
bool plan_make(struct plan *plan, const struct policy *policy, char *const *words);
/* refusal says why a wanted namespace is not among those granted. */
bool plan_settle(struct plan *plan, struct namespace_set granted, const char *refusal);
