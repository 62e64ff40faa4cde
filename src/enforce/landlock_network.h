/* Landlock's ports and scopes. */
#pragma once

#include "enforce/ruleset.h"

/* What the ruleset is to handle. */
uint64_t landlock_network_rights(const struct plan *plan);
uint64_t landlock_scopes(const struct plan *plan);

bool landlock_allow_network(const struct ruleset *ruleset);
