#include "plan/gates/gate.h"

#include <errno.h>

void ask_if(const struct setter *setter, enum topic topic, bool needed, uint32_t otherwise)
{
    if (needed)
        setter->gates->promised[topic] = setter->plan->has_monitor ? ASK : otherwise;
}

void refuse_if(const struct setter *setter, enum topic topic, bool refused, int number)
{
    if (refused)
        setter->gates->promised[topic] = REFUSE(number);
}

uint32_t gates_plain_verdict(const struct gates *gates, const struct demand *demand)
{
    const promise_set missing = demand_missing(demand, gates->promises);
    const int soft_errno = demand->soft_errno;

    if (missing == 0)
        return gates->promised[demand->topic];
    /* A run that is being learnt must fall back from the same calls as its replay will. */
    if (gates->observes)
        return soft_errno == ENOSYS ? REFUSE(ENOSYS) : ASK;
    if (gates->appeal[demand->topic] != 0 && (missing & ~gates->appealable) == 0)
        return gates->appeal[demand->topic];
    return soft_errno != 0 ? REFUSE(soft_errno) : gates->violation;
}

uint32_t gates_verdict(const struct gates *gates, const struct demand *demand)
{
    const uint32_t verdict = gates_plain_verdict(gates, demand);

    if (gates->watches_signals && demand->topic == TOPIC_SIGNAL && verdict == ALLOW)
        return ASK;
    return gates->tells && verdict_errno(verdict) != 0 ? ASK : verdict;
}

bool gates_hear_creation(const struct gates *gates)
{
    return gates->promised[TOPIC_OPEN_CREATE] == ASK || gates->promised[TOPIC_ENTRY] == ASK ||
           gates->promised[TOPIC_NODE] == ASK;
}
