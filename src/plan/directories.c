#include "plan/directories.h"

#include <string.h>

/* A rule for the directory itself only says what its name gives. */
static bool narrows(const struct path_rule *rule, const char *directory, letter_set letters)
{
    if (rule->origin != ORIGIN_USER || !path_within(rule->path, directory))
        return false;
    if (strcmp(rule->path, directory) == 0)
        letters &= rule->parent == NULL ? 0 : rule->parent->letters;
    return rule_hides(rule) || (letters & ~rule->letters & WRITTEN_LETTERS);
}

static bool lose_narrowing(struct plan *plan, int fd, const char *directory, letter_set letters)
{
    static const char cure[] = "a capability has the same letters throughout: hand over less, or unveil it instead";

    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (narrows(rule, directory, letters) &&
            !plan_lose(plan, cure, "cannot narrow %s beneath descriptor %d", rule->spelled, fd))
            return false;
    FOR_EACH (const char *const, link, plan->pinned_links)
        if (path_within(*link, directory) && (letters & LETTER_C) &&
            !plan_lose(plan, cure, "cannot keep the link %s from being replaced through descriptor %d", *link, fd))
            return false;
    return true;
}

static bool check_granted(struct plan *plan, const struct directory_grant *grant)
{
    struct resolved resolved;

    if (!path_resolve(plan->cwd, grant->path, &resolved, NULL) || resolved.status.st_mode == 0)
        return fail_errno("--dir %d: cannot open %s", grant->fd, grant->path);
    if (!S_ISDIR(resolved.status.st_mode))
        return fail("--dir %d: %s is not a directory", grant->fd, grant->path);
    return lose_narrowing(plan, grant->fd, resolved.path, grant->letters);
}

/* One whose name cannot be learnt could be anywhere. */
static bool check_inherited(struct plan *plan)
{
    if (!handed_find_paths(&plan->handed))
        return false;
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == S_IFDIR && handed->path != NULL &&
            !lose_narrowing(plan, handed->fd, handed->path[0] == '/' ? handed->path : "/", LETTER_R))
            return false;
    return true;
}

bool directories_check(struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!check_granted(plan, grant))
            return error_blame(grant->source);
    return !plan->in_capmode || plan->policy->unveils.count == 0 || check_inherited(plan);
}
