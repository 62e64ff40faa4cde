#include "monitor/files/host_side.h"

#include "base/kernel.h"

static int base = -1;
static void (*renew_view)(void);

static bool needs_cwd(const struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule_follows(rule) != 0 && path_from(plan->cwd, rule->path) != rule->path)
            return true;
    return plan->is_learning;
}

/* The monitor lets go of the current directory where it can, which would keep a file system busy. */
bool host_side_start(const struct plan *plan, void (*catch_up)(void))
{
    renew_view = catch_up;
    if (!needs_cwd(plan))
        return chdir("/") == 0;
    base = open(".", O_PATH | O_CLOEXEC);
    return true;
}

int host_side_open_directory(const struct plan *plan, const char *path)
{
    return sys_openat2(base, path_from(base < 0 ? NULL : plan->cwd, path), O_PATH | O_DIRECTORY | O_CLOEXEC, 0,
                       RESOLVE_NO_SYMLINKS);
}

void host_side_changed(void)
{
    renew_view();
}
