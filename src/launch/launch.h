/* The steps of a launch, in order. */
#pragma once

#include "enforce/namespaces.h"

/* Returns only if it failed. */
bool launch(const struct policy *policy, char *const *command);
/* Tries the namespaces that a plan wants, and settles it with those that can be had. */
bool launch_settle(struct plan *plan, struct namespaces *namespaces);
/* Prints a line, unless it is NULL. The filter may be in place, with no promise that allows a plain write. */
void launch_complain(const char *text);
