#include "policy/calls.h"

#include "call-numbers.h"

#include <errno.h>

const struct demand unknown_call = {.all = P(NEVER), .soft_errno = ENOSYS};

static bool test_passes(const struct argument_test *test, uint64_t argument, const struct launch_values *values)
{
    switch ((enum test_kind)test->kind) {
    case TEST_BITS:
        return (argument & test->mask) == test->value;
    case TEST_NULL:
        return argument == 0;
    case TEST_SELF:
        return (uint32_t)argument == values->self;
    case TEST_UID:
        return (uint32_t)argument == values->uid;
    case TEST_GID:
        return (uint32_t)argument == values->gid;
    case TEST_TICKET:
        return values->ticket != 0 && argument == values->ticket;
    case TEST_NONE:
        break;
    }
    return true;
}

static bool rule_applies(const struct call_rule *rule, const uint64_t *arguments, const struct launch_values *values)
{
    for (size_t i = 0; i < MOST_TESTS; i++)
        if (!test_passes(&rule->tests[i], arguments[rule->tests[i].index], values))
            return false;
    return true;
}

/* The table is searched once for each call. Threads that do so at the same time store the same number. */
static size_t first_rule(int call)
{
    static _Atomic uint16_t one_past[CALL_LIMIT];

    if (call < 0 || call >= CALL_LIMIT)
        return call_rule_count;
    if (one_past[call] == 0) {
        size_t first = 0;
        while (first < call_rule_count && call_rules[first].call != call)
            first++;
        one_past[call] = (uint16_t)(first + 1);
    }
    return one_past[call] - 1U;
}

const struct demand *call_demand(int call, const uint64_t arguments[static 6], const struct launch_values *values)
{
    for (size_t i = first_rule(call); i < call_rule_count; i++)
        if (call_rules[i].call == call && rule_applies(&call_rules[i], arguments, values))
            return &call_rules[i].demand;
    return &unknown_call;
}

const char *call_name(int call)
{
    static const char names[CALL_LIMIT][sizeof "landlock_create_ruleset"] = {
#define X(name) [CALL_##name] = #name,
        FOR_EACH_CALL(X)
#undef X
    };

    return call >= 0 && call < CALL_LIMIT && names[call][0] != '\0' ? names[call] : "unknown";
}

promise_set demand_missing(const struct demand *demand, promise_set held)
{
    const promise_set first_choice = demand->any & -demand->any;

    return (demand->all & ~held) | (demand->any & held ? 0 : first_choice);
}

bool topic_takes_path(enum topic topic)
{
    return topic >= FIRST_PATH_TOPIC && topic <= LAST_PATH_TOPIC;
}
