/* For each topic in the table of calls, who decides: the kernel, the monitor, or nobody. */
#pragma once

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
};

void gates_set(struct gates *gates, const struct plan *plan);
uint32_t gates_verdict(const struct gates *gates, const struct demand *demand);

/* Whether the plan has any work for a monitor. */
bool gates_want_monitor(const struct plan *plan);
/* Whether Landlock would let through an open that the policy forbids, so that the monitor must make opens itself. */
bool gates_distrust_opens(const struct plan *plan);
/* The same for openat2, whose flags the filter cannot see. */
bool gates_distrust_openat2(const struct plan *plan);
