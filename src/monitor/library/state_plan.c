#include "monitor/library/state_plan.h"

#include "monitor/files/walk.h"
#include "plan/gates/gates.h"
#include "plan/network.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* The process may hold a socket of any kind from before. */
static void allow_for_any_socket(struct network_plan *network)
{
    network->is_handed_roaming_socket = network->is_handed_unix_datagrams = network->is_handed_other_datagrams = true;
}

static bool read_terms(struct plan *own, const struct plan *base, const struct terms *terms)
{
    own->host = base->host;
    own->host.landlock_abi = ABI_SCOPES; /* so that no gate makes up for an old one: there is none at all */
    own->kept_capabilities = base->kept_capabilities;
    own->has_monitor = true;
    own->promises = terms->promises;
    own->is_pledged = terms->promises != NO_PLEDGE;
    own->in_capmode = own->is_veiled = terms->in_capmode;
    own->limits_paths = terms_limit_paths(terms);
    own->layers = (struct layers){.heard = own->limits_paths ? ALL_LETTERS : 0, .has_no_landlock = true};
    allow_for_any_socket(&own->network);
    network_read_policy(own);
    if (!network_settle(own, "", NULL))
        return false;
    /* Later terms may need the copy of a socket that is made now. */
    if (!own->host.can_borrow_fds && !terms_are_free(terms))
        own->network.access = SOCKETS_KEPT;
    return true;
}

/* These are the gates that count on Landlock, or on knowing the descriptors. */
static void tighten_gates(struct gates *gates, const struct plan *own, const struct terms *terms)
{
    for (enum topic topic = FIRST_PATH_TOPIC; topic <= LAST_PATH_TOPIC && own->limits_paths; topic++)
        gates->promised[topic] = ASK;
    if (own->limits_paths)
        gates->promised[TOPIC_FSTAT] = ASK;
    if (own->is_pledged)
        gates->promised[TOPIC_OPEN_HOW] = ASK;
    if (own->in_capmode)
        gates->promised[TOPIC_SIGNAL] = ASK;
    if (!plan_holds(own, P(RECVFD)))
        gates->promised[TOPIC_RECEIVE] = ASK;
    if (!terms_are_free(terms))
        gates->promised[TOPIC_EXEC] = ASK;
    /* A tracer could make a process that is under other terms, or under none, act for it. */
    if (!terms_are_free(terms))
        gates->promised[TOPIC_TRACE] = gates->promised[TOPIC_ATTACH] = REFUSE(EPERM);
}

/* What the monitor hears only to keep its own books is the business of the filter that it was started with. */
static void leave_bookkeeping(struct gates *gates, bool has_outer)
{
    static const enum topic topics[] = {TOPIC_DUMPABLE, TOPIC_IDENTITY,    TOPIC_SHARED_FDS, TOPIC_OWN_LANDLOCK,
                                        TOPIC_MARK,     TOPIC_OWN_RULESET, TOPIC_QUEUE_NAME};

    gates->promised[TOPIC_UMASK] = gates->promised[TOPIC_WAIT_ALL] = ALLOW;
    for (size_t i = 0; i < COUNT(topics) && has_outer; i++)
        if (gates->promised[topics[i]] == ASK)
            gates->promised[topics[i]] = ALLOW;
}

static void join_plans(struct state_plan *plan)
{
    const struct plan *own = &plan->own;
    struct plan *joint = &plan->joint;

    gates_set(&plan->outer_gates, plan->outer);
    *joint = *plan->outer;
    joint->tells_refusals = false; /* no option of the launcher's would cure them */
    joint->promises = (joint->promises & own->promises) | (own->promises & P(ERROR));
    joint->is_pledged |= own->is_pledged;
    joint->in_capmode |= own->in_capmode;
    joint->is_veiled |= own->in_capmode;
    joint->network.limits_ip |= own->network.limits_ip;
    joint->network.limits_unix |= own->network.limits_unix;
    allow_for_any_socket(&joint->network);
    plan->joint_has_veil = plan->is_veiled && !joint->limits_paths && !joint->namespaces.mount;
    if (plan->joint_has_veil) {
        joint->limits_paths = true;
        joint->paths = own->paths;
        joint->layers = own->layers;
    }
}

static bool fill(struct state_plan *plan, const struct monitor *monitor, const struct terms *terms)
{
    plan->policy.quiet = monitor->plan->policy->quiet;
    plan->own.policy = &plan->policy;
    plan->outer = monitor->is_librarys || monitor->observer != NULL ? NULL : monitor->plan;
    plan->is_veiled = terms->veil != NULL;
    plan->in_capmode = terms->in_capmode;
    plan->has_execpromises = terms->execpromises != NO_PLEDGE;
    if (!read_terms(&plan->own, monitor->plan, terms) || !state_rules_add(monitor, terms, &plan->own, &plan->places))
        return false;
    gates_set(&plan->gates, &plan->own);
    tighten_gates(&plan->gates, &plan->own, terms);
    leave_bookkeeping(&plan->gates, plan->outer != NULL);
    if (plan->outer != NULL) {
        join_plans(plan);
    } else {
        plan->joint = plan->own;
        plan->joint.handed = monitor->plan->handed;
        plan->joint_has_veil = plan->is_veiled;
    }
    plan->own.in_capmode = false; /* every directory is a capability, so lookups need none of the launcher's tags */
    return true;
}

static void destroy(struct hold *hold)
{
    struct state_plan *plan = (struct state_plan *)hold;

    arena_free(&plan->arena);
    free(plan);
}

struct state_plan *state_plan_make(const struct monitor *monitor, const struct terms *terms)
{
    struct state_plan *plan = calloc(1, sizeof *plan);

    if (plan == NULL)
        return NULL;
    plan->hold = (struct hold){1, destroy};
    arena_choose(&plan->arena);
    const bool is_made = fill(plan, monitor, terms);
    arena_choose(NULL);
    if (!is_made)
        destroy(&plan->hold);
    return is_made ? plan : NULL;
}

void state_plan_release(struct state_plan *plan)
{
    hold_release(plan == NULL ? NULL : &plan->hold);
}

bool state_plan_is_current(const struct monitor *monitor, const struct state_plan *plan)
{
    char path[PATH_MAX];

    FOR_EACH (const struct whereabouts, known, plan->places.directories)
        if (!path_of(monitor, known->directory, path) || strcmp(path, known->path) != 0)
            return false;
    return true;
}
