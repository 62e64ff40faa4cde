#include "enforce/rlimits.h"

#include "base/kernel.h"

static bool prepare(struct limits *limits, const struct limit *limit)
{
    const limit_resource resource = (limit_resource)limit->resource;
    struct rlimit *value = &limits->values[resource], current;

    if (getrlimit(resource, &current) != 0)
        return fail_errno("cannot set the limit %s", limit->text);
    if (limits->asked[resource] == NULL)
        *value = current;
    limits->asked[resource] = limit;
    if (limit->sets_hard)
        value->rlim_max = limit->value.rlim_max;
    if (limit->sets_soft)
        value->rlim_cur = limit->value.rlim_cur;
    else if (value->rlim_cur > value->rlim_max)
        value->rlim_cur = value->rlim_max;
    if (value->rlim_cur > value->rlim_max)
        return fail("cannot set the limit %s: the hard limit is %ju", limit->text, (uintmax_t)value->rlim_max);
    return value->rlim_max <= current.rlim_max ||
           setrlimit(resource, &(struct rlimit){current.rlim_cur, value->rlim_max}) == 0 ||
           fail_errno("cannot set the limit %s above the hard limit of %ju", limit->text, (uintmax_t)current.rlim_max);
}

bool limits_prepare(struct limits *limits, const struct policy *policy)
{
    *limits = (struct limits){0};
    FOR_EACH (const struct limit, limit, policy->limits)
        if (!prepare(limits, limit))
            return error_blame(limit->source);
    return true;
}

bool limits_apply(const struct limits *limits, const struct launch_values *values)
{
    for (int resource = 0; resource < RLIM_NLIMITS; resource++)
        if (limits->asked[resource] != NULL &&
            syscall(SYS_prlimit64, 0, resource, &limits->values[resource], NULL, 0, values->ticket) != 0)
            return fail_errno("cannot set the limit %s", limits->asked[resource]->text);
    return true;
}
