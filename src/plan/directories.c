#include "plan/directories.h"

#include <string.h>

/* A rule for the directory itself only says what its name gives. */
static bool narrows(const struct path_rule *rule, const struct capability *capability)
{
    letter_set letters = capability->letters;

    /* --dir is a nearer rule than one above it. An inherited directory is no rule at all. */
    if (capability->is_inherited && path_below(capability->path, rule->path))
        return rule->denied & letters;
    if (!rule_is_users(rule) || !path_within(rule->path, capability->path))
        return false;
    if (rule->origin == ORIGIN_RESTRICTION || (rule->denied & letters))
        return rule->denied & letters;
    if (strcmp(rule->path, capability->path) == 0)
        letters &= rule->parent == NULL ? 0 : rule->parent->letters;
    return rule_hides(rule) || (letters & ~rule->letters & WRITTEN_LETTERS);
}

bool directories_lose_narrowing(struct plan *plan)
{
    static const char cure[] = "a capability has the same letters throughout: hand over less, or unveil it instead";

    FOR_EACH (const struct capability, capability, plan->capabilities)
        FOR_EACH (const struct path_rule, rule, plan->paths.rules)
            if (narrows(rule, capability) &&
                !plan_lose(plan, cure, "cannot narrow %s beneath descriptor %d", rule->spelled, capability->fd))
                return false;
    return true;
}

static bool add_granted(struct plan *plan, const struct directory_grant *grant)
{
    struct resolved resolved;

    if (!paths_trace(&plan->paths, plan->cwd, grant->path, &resolved) || resolved.status.st_mode == 0)
        return fail_errno("--dir %d: cannot open %s", grant->fd, grant->path);
    if (!S_ISDIR(resolved.status.st_mode))
        return fail("--dir %d: %s is not a directory", grant->fd, grant->path);
    const struct capability capability = {arena_string(resolved.path), grant->fd, grant->letters, false};
    return capability.path != NULL && APPEND(plan->capabilities, capability);
}

bool directories_find(struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!add_granted(plan, grant))
            return error_blame(grant->source);
    if (!plan->in_capmode || !plan_is_handed(plan, S_IFDIR))
        return true;
    if (!handed_find_paths(&plan->handed))
        return false;
    /* One whose name cannot be learnt could be anywhere. */
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == S_IFDIR && handed->path != NULL &&
            !APPEND(plan->capabilities,
                    (struct capability){handed->path[0] == '/' ? handed->path : "/", handed->fd, LETTER_R, true}))
            return false;
    return true;
}
