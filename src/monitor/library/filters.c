#include "monitor/library/filters.h"

#include "enforce/filter.h"

#include <errno.h>
#include <string.h>

static void set_gates(struct gates *gates, uint32_t ask, enum hearing_level hearing, unsigned prospects)
{
    static const enum topic plain[] = {TOPIC_NONE, TOPIC_LIST, TOPIC_UMASK, TOPIC_WAIT_ALL, TOPIC_WAIT_ANY, TOPIC_PEER};

    *gates = (struct gates){.promises = hearing == HEARS_ALL ? 0 : P(STDIO),
                            .appealable = NAMED_PROMISES | P(UNPLEDGED),
                            .violation = ask,
                            .foreign_abi = SECCOMP_RET_KILL_PROCESS};
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++)
        gates->promised[topic] = gates->appeal[topic] = ask;
    for (size_t i = 0; i < COUNT(plain); i++)
        gates->promised[plain[i]] = ALLOW;
    if (!(prospects & MAY_VEIL))
        gates->promised[TOPIC_FSTAT] = ALLOW;
    /* Once our listener is gone, a new one would be given our calls to approve. */
    gates->promised[TOPIC_OWN_LISTENER] = REFUSE(EBUSY);
    /* That would pass for an exec, which can lift the pledge and the veil. */
    gates->promised[TOPIC_START_VECTOR] = REFUSE(EPERM);
    gates->promised[TOPIC_ASK_MONITORED] = REFUSE(0);
}

/* The process gets to see its filter, so that has no ticket. */
static bool specialise(struct library_filter *out, const struct gates *gates, const struct launch_values *values)
{
    struct filter filter;

    if (!filter_specialise(&filter, gates, values))
        return false;
    out->length = filter.program.len;
    memcpy(out->code, filter.program.filter, out->length * sizeof out->code[0]);
    return true;
}

bool filters_make_first(struct library_filter *filter, const struct library_greeting *greeting)
{
    const struct launch_values values = {.self = greeting->prospects & MAY_FORK ? NO_PROCESS : (uint32_t)greeting->pid,
                                         .empty_path = greeting->empty_path};
    struct gates gates;

    set_gates(&gates, ASK, HEARS_PROMISED, greeting->prospects);
    /* Process 1 adopts the monitor. */
    if (greeting->pid == 1)
        gates.promised[TOPIC_WAIT_ALL] = gates.promised[TOPIC_WAIT_ANY] = ASK;
    return specialise(filter, &gates, &values);
}

bool filters_make_later(struct library_filter *filter, enum hearing_level hearing, unsigned prospects)
{
    struct gates gates;

    set_gates(&gates, SECCOMP_RET_TRACE, hearing, prospects);
    /* Whoever traced a child in the tracer's place could approve its calls. */
    gates.appeal[TOPIC_ATTACH] = REFUSE(EPERM);
    return specialise(filter, &gates, &(struct launch_values){.self = NO_PROCESS});
}
