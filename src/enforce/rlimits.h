/* --rlimit, in two steps: the limits are the command's, and must not hinder the set-up. */
#pragma once

#include "policy/calls.h"
#include "policy/policy.h"

struct limits {
    const struct limit *asked[RLIM_NLIMITS]; /* NULL where the limit is inherited */
    struct rlimit values[RLIM_NLIMITS];
};

/* Works out the values, and raises hard limits while there is privilege for that. */
bool limits_prepare(struct limits *limits, const struct policy *policy);
/* Runs behind the filter. */
bool limits_apply(const struct limits *limits, const struct launch_values *values);
