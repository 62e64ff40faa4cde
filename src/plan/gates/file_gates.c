#include "plan/gates/file_gates.h"

#include <errno.h>

static bool landlock_misses_truncation(const struct plan *plan)
{
    return plan->host.landlock_abi < ABI_TRUNCATE && (plan->limits_paths || !plan_holds(plan, P(WPATH)));
}

bool gates_distrust_opens(const struct plan *plan)
{
    const bool exec_brings_reading = plan_holds(plan, P(EXEC)) && !plan_holds(plan, P(RPATH));

    return exec_brings_reading || (plan_holds(plan, P(PS)) && !plan_holds(plan, P(RPATH)));
}

/* Landlock judges openat2 by the promises too, but not O_TMPFILE or a set-id mode. */
bool gates_distrust_openat2(const struct plan *plan)
{
    const bool writes = plan_holds(plan, P(WPATH) | P(CPATH) | P(TMPPATH) | P(IPC));

    return landlock_misses_truncation(plan) || plan->layers.leaks_unnamed ||
           (plan->layers.leaked & (LETTER_R | LETTER_W)) ||
           (plan->is_pledged && (writes || gates_distrust_opens(plan)));
}

bool gates_guard_listing(const struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!(grant->letters & LETTER_R))
            return true;
    return plan->policy->directories.count > 0 && !plan_holds(plan, P(RPATH));
}

/* Landlock does not guard extended attributes and watches, so only what the view lacks is closed to them. */
static bool shows_the_unreadable(const struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if ((rule->letters != 0 && !(rule->letters & LETTER_R) && rule->origin != ORIGIN_SERVICE) || rule->is_led_round)
            return true;
    return false;
}

/* The flags are in a register, so each kind of open is heard only if a letter that it could need is. */
static void set_open_gates(const struct setter *setter, letter_set heard)
{
    const struct plan *plan = setter->plan;
    const bool truncation = landlock_misses_truncation(plan), beyond_landlock = gates_distrust_openat2(plan);

    ask_if(setter, TOPIC_OPEN, heard & LETTER_R, ALLOW);
    ask_if(setter, TOPIC_OPEN_PATH, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_OPEN_WRITE, (heard & (LETTER_R | LETTER_W | LETTER_C)) || (plan->layers.leaked & LETTER_W),
           ALLOW);
    ask_if(setter, TOPIC_OPEN_CREATE, heard & (LETTER_R | LETTER_W | LETTER_C), ALLOW);
    ask_if(setter, TOPIC_TRUNCATE,
           (heard & (LETTER_R | LETTER_W | LETTER_C)) || truncation || plan->layers.leaks_unnamed,
           truncation ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_OPEN_HOW,
           (heard & (LETTER_R | LETTER_W | LETTER_C)) || beyond_landlock || !plan_holds(plan, P(RPATH)),
           beyond_landlock ? REFUSE(ENOSYS) : ALLOW);
}

static void set_attribute_gates(const struct setter *setter, letter_set heard, bool sees_outside)
{
    const struct plan *plan = setter->plan;
    const bool attributes =
        sees_outside || (plan->limits_paths && !plan->mounts_guard_attributes) || (heard & LETTER_ATTRIBUTES);

    ask_if(setter, TOPIC_ATTRIBUTES, attributes, REFUSE(EACCES));
    ask_if(setter, TOPIC_OWNER, attributes, REFUSE(EACCES));
    /* A user namespace knows no other id, not even the user's second group. */
    ask_if(setter, TOPIC_GIVE, attributes || plan->namespaces.user, attributes ? REFUSE(EACCES) : ALLOW);
    refuse_if(setter, TOPIC_INODE_FLAGS, attributes, EACCES);
    ask_if(setter, TOPIC_SET_ID,
           plan->is_pledged || attributes || heard != 0 || plan->layers.leaked != 0 || landlock_misses_truncation(plan),
           REFUSE(EPERM));
}

void set_file_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool hears_all = plan->in_capmode || (plan->tells_refusals && plan->limits_paths && plan->has_monitor);
    const letter_set heard = hears_all ? ALL_LETTERS : plan->layers.heard;
    const bool lacks_view = plan->limits_paths && !plan->namespaces.mount;
    const bool sees_outside = lacks_view || (plan->limits_paths && plan_is_handed(plan, S_IFDIR));
    const uint32_t unheard_look = plan->in_capmode ? REFUSE(EACCES) : ALLOW;

    set_open_gates(setter, heard);
    set_attribute_gates(setter, heard, sees_outside);
    ask_if(setter, TOPIC_ENTRY, heard & LETTER_C, ALLOW);
    ask_if(setter, TOPIC_NODE, (heard & LETTER_C) || plan->paths.ways.count > 0, ALLOW);
    ask_if(setter, TOPIC_RELINK, (heard & LETTER_C) || plan->paths.ways.count > 0,
           plan->paths.ways.count > 0 ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_LOOK, hears_all, unheard_look);
    /* Told the truth about /tmp, gcc and others put their temporary files elsewhere. */
    ask_if(setter, TOPIC_MAY_WRITE, lacks_view || (heard & LETTER_C), unheard_look);
    ask_if(setter, TOPIC_FSTAT, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_EXEC, heard & LETTER_X, ALLOW);
    ask_if(setter, TOPIC_LIST, gates_guard_listing(plan) || plan->layers.hides_entries, ALLOW);
    ask_if(setter, TOPIC_PEEK, hears_all || sees_outside || (plan->limits_paths && shows_the_unreadable(plan)),
           REFUSE(EOPNOTSUPP));
}
