/*
 * For each rule, which layer enforces it. Landlock and the mounts are only fast ways to the verdict: wherever they
 * would answer otherwise, the monitor hears the call, and where there is no monitor the rule is a loss.
 */
#pragma once

#include "plan/plan.h"

/* Runs once it is known whether there is a view. obstacle says why there can be no monitor, or is NULL. */
bool layers_assign(struct plan *plan, const char *obstacle);
/* The letters of this rule's own Landlock rule. */
letter_set layers_landlock_letters(const struct plan *plan, const struct path_rule *rule);
/* Whether a private directory is the host's own, shared with strangers. */
bool layers_share(const struct plan *plan, const struct path_rule *rule);
/* The name of the layer that holds a rule to its letters, for --explain. */
const char *layers_name(const struct plan *plan, const struct path_rule *rule);
