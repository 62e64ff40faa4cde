/* The command's environment, as a list of NAME=VALUE. */
#pragma once

#include "policy/policy.h"

bool environment_build(const struct policy *policy, string_list *environment);
const char *environment_get(const string_list *environment, const char *name);
/* Sets NAME=VALUE, in its old place if it had one. */
bool environment_put(string_list *environment, const char *setting);
