/* What the value on a profile's line means. */
#pragma once

#include "cli/profiles/lines.h"

bool value_apply(struct invocation *invocation, const struct setting *setting);
/* Refuses a policy in which a file with quotes in its name has taken a narrower rule away from the one without. */
bool values_check_quotes(const struct policy *policy);
