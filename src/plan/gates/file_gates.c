#include "plan/gates/file_gates.h"

#include <errno.h>

static bool landlock_misses_truncation(const struct plan *plan)
{
    return plan->host.landlock_abi < ABI_TRUNCATE && (plan->is_veiled || !plan_holds(plan, P(WPATH)));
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

    return landlock_misses_truncation(plan) || (plan->is_pledged && (writes || gates_distrust_opens(plan)));
}

static bool has_unlistable_directory(const struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!(grant->letters & LETTER_R))
            return true;
    return plan->policy->directories.count > 0 && !plan_holds(plan, P(RPATH));
}

void set_file_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool every_path = plan->in_capmode || plan->paths.any_by_name;
    const bool sees_outside = plan->is_veiled && (!plan->namespaces.mount || plan_is_handed(plan, S_IFDIR));
    const bool attributes = sees_outside || (plan->is_veiled && !plan->mounts_guard_attributes);
    const bool truncation = landlock_misses_truncation(plan);

    ask_if(setter, TOPIC_OPEN, every_path, ALLOW);
    ask_if(setter, TOPIC_OPEN_PATH, every_path, ALLOW);
    ask_if(setter, TOPIC_OPEN_WRITE, every_path, ALLOW);
    ask_if(setter, TOPIC_OPEN_CREATE, every_path, ALLOW);
    ask_if(setter, TOPIC_RELINK, every_path, ALLOW);
    ask_if(setter, TOPIC_ENTRY, every_path, ALLOW);
    ask_if(setter, TOPIC_NODE, every_path, ALLOW);
    ask_if(setter, TOPIC_LOOK, every_path, plan->in_capmode ? REFUSE(EACCES) : ALLOW);
    /* Told the truth about /tmp, gcc and others put their temporary files elsewhere. */
    ask_if(setter, TOPIC_MAY_WRITE, every_path || (plan->is_veiled && !plan->namespaces.mount),
           plan->in_capmode ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_FSTAT, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_EXEC, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_LIST, has_unlistable_directory(plan), ALLOW);
    ask_if(setter, TOPIC_PEEK, every_path || sees_outside, REFUSE(EOPNOTSUPP));
    ask_if(setter, TOPIC_ATTRIBUTES, attributes, REFUSE(EACCES));
    ask_if(setter, TOPIC_OWNER, attributes, REFUSE(EACCES));
    ask_if(setter, TOPIC_GIVE, attributes, REFUSE(EACCES));
    refuse_if(setter, TOPIC_INODE_FLAGS, attributes, EACCES);
    ask_if(setter, TOPIC_TRUNCATE, every_path || truncation, truncation ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_SET_ID, plan->is_pledged || attributes || truncation, REFUSE(EPERM));

    const bool beyond_landlock = gates_distrust_openat2(plan);
    ask_if(setter, TOPIC_OPEN_HOW, every_path || beyond_landlock || !plan_holds(plan, P(RPATH)),
           beyond_landlock ? REFUSE(ENOSYS) : ALLOW);
}
