/* For each topic in the table of calls, who decides: the kernel, the monitor, or nobody. */
#pragma once

#include "base/kernel.h"
#include "plan/plan.h"
#include "policy/calls.h"

/* Verdicts are seccomp's return values. */
struct gates {
    promise_set promises;
    uint32_t promised[TOPIC_COUNT]; /* for a call that has its promises */
    uint32_t appeal[TOPIC_COUNT];   /* for one that has not, but may be excused; 0 if none can be */
    promise_set appealable;         /* the promises whose lack can be excused */
    uint32_t violation;
    uint32_t foreign_abi;
    bool observes; /* --learn: what would be refused is only noted */
    bool tells;    /* -v and --log: what the filter would refuse goes to the monitor, to be told and then refused */
    bool watches_signals; /* and so do the signals that Landlock may refuse */
};

uint32_t gates_verdict(const struct gates *gates, const struct demand *demand);
/* The same, if nothing had to be told. */
uint32_t gates_plain_verdict(const struct gates *gates, const struct demand *demand);
/* Whether the monitor is asked about calls that make files, although they have their promises. */
bool gates_hear_creation(const struct gates *gates);

#define ALLOW SECCOMP_RET_ALLOW
#define ASK SECCOMP_RET_USER_NOTIF
#define REFUSE(number) (SECCOMP_RET_ERRNO | (uint32_t)(number))

struct setter {
    struct gates *gates;
    const struct plan *plan;
};

/* Sends a topic to the monitor if it needs one. Where there is none, otherwise must be safe. */
void ask_if(const struct setter *setter, enum topic topic, bool needed, uint32_t otherwise);
void refuse_if(const struct setter *setter, enum topic topic, bool refused, int number);

/* The errno of a verdict that is a refusal, or 0. */
static inline int verdict_errno(uint32_t verdict)
{
    return (verdict & SECCOMP_RET_ACTION_FULL) == SECCOMP_RET_ERRNO ? (int)(verdict & SECCOMP_RET_DATA) : 0;
}
