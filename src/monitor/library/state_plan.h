/* The plan for a set of terms. No kernel layer stands behind it, for none could be widened again or shed at an exec. */
#pragma once

#include "monitor/library/state_rules.h"
#include "monitor/request.h"
#include "plan/gates/gate.h"

struct state_plan {
    struct hold hold; /* first, so that a request's hold leads here */
    struct arena arena;
    struct policy policy;
    bool is_veiled, in_capmode, has_execpromises;

    struct gates gates;       /* what a filter made for these terms alone would do */
    struct plan own;          /* their promises and paths */
    const struct plan *outer; /* sandbox-run's, or NULL */
    struct gates outer_gates;
    struct plan joint;   /* both at once, for calls that take no path */
    bool joint_has_veil; /* it has the paths of own, and not those of outer */
    struct veil_places places;
};

/* NULL if there is no memory. */
struct state_plan *state_plan_make(const struct monitor *monitor, const struct terms *terms);
/* Takes NULL too. */
void state_plan_release(struct state_plan *plan);
/* Whether each unveiled directory is still where it was. */
bool state_plan_is_current(const struct monitor *monitor, const struct state_plan *plan);

static inline const struct state_plan *state_plan_of(const struct request *request)
{
    return (const struct state_plan *)request->hold;
}

/* The outer plan knows how the caller sees the file system. */
static inline const struct plan *state_plan_outermost(const struct state_plan *plan)
{
    return plan->outer != NULL ? plan->outer : &plan->own;
}
