#include "enforce/scratch.h"

#include "base/remove.h"
#include "plan/environment.h"
#include "plan/layers.h"

#include <stdlib.h>
#include <string.h>

static const char *make_directory(const char *parent, const char *prefix)
{
    char *path = arena_format("%s/%ssandbox-run.XXXXXX", parent, prefix);

    return path == NULL ? NULL : mkdtemp(path);
}

/* A path that a rule brings in from the host stays as it is. */
static bool move_into_own_tmp(struct plan *plan, const struct path_rule *tmp, const char *variable)
{
    const char *name = arena_copy(variable, strcspn(variable, "="));
    const char *value = name == NULL ? NULL : environment_get(&plan->environment, name);

    if (value == NULL || !path_within(value, tmp->path) || path_within(value, plan->own_tmp) ||
        paths_nearest(&plan->paths, value) != tmp)
        return name != NULL;
    const char *setting = arena_format("%s=%s%s", name, plan->own_tmp, value + strlen(tmp->path));
    return setting != NULL && environment_put(&plan->environment, setting);
}

static bool make_own_tmp(struct plan *plan)
{
    const struct path_rule *tmp = paths_nearest(&plan->paths, "/tmp");

    if (tmp == NULL || strcmp(tmp->path, "/tmp") != 0 || !layers_share(plan, tmp) || tmp->letters == 0 ||
        !plan->has_monitor)
        return true;
    plan->own_tmp = make_directory(tmp->path, "");
    if (plan->own_tmp == NULL)
        return fail_errno("cannot make a private directory in /tmp");
    const char *given = environment_get(&plan->environment, "TMPDIR");
    if (((given == NULL || given[0] == '\0') && !environment_put(&plan->environment, "TMPDIR=/tmp")) ||
        !move_into_own_tmp(plan, tmp, "TMPDIR") || !move_into_own_tmp(plan, tmp, "HOME"))
        return false;
    for (size_t i = 0; i < plan->policy->variables.count; i++)
        if (strchr(plan->policy->variables.items[i], '=') != NULL &&
            !move_into_own_tmp(plan, tmp, plan->policy->variables.items[i]))
            return false;
    return true;
}

/* Where no spare can be made, the command cannot make the directory either. */
static bool make_spare(struct plan *plan, const struct path_rule *rule)
{
    char parent[PATH_MAX];

    FOR_EACH_BELOW (below, &plan->paths, rule->path)
        if (rule_narrows(below))
            return true; /* Landlock's x would reach it */
    struct spare spare = {rule, make_directory(path_from(plan->cwd, path_parent(parent, rule->path)), "."), -1};
    if (spare.path == NULL)
        return true;
    spare.fd = open(spare.path, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    return APPEND(plan->spares, spare) && (spare.fd >= 0 || fail_errno("cannot open %s", spare.path));
}

bool scratch_make(struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule->by_name && rule->type == 0 && (rule->granted & ~rule->kernel & LETTER_X) && plan->has_monitor &&
            !make_spare(plan, rule))
            return false;
    return make_own_tmp(plan);
}

void scratch_remove(const struct plan *plan)
{
    FOR_EACH (const struct spare, spare, plan->spares)
        (void)rmdir(spare->path);
    if (plan->own_tmp != NULL)
        remove_tree(plan->own_tmp);
}
