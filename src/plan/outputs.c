#include "plan/outputs.h"

#include "plan/verdict.h"

#include <string.h>

const char output_log_source[] = "--log";

bool output_is_stream(const char *spelled)
{
    return (path_below(spelled, "/dev") && !path_within(spelled, "/dev/shm")) || path_below(spelled, "/proc/self/fd");
}

bool output_find(const char *spelled, char path[static PATH_MAX], struct trail *trail)
{
    const char *name = path_basename(spelled), *parent = arena_format("%.*s.", (int)(name - spelled), spelled);
    char cwd[PATH_MAX];
    struct resolved directory;

    if (name[0] == '\0' || path_is_dots(name))
        return fail("cannot write %s: that names a directory", spelled);
    return parent != NULL && ((path_resolve(getcwd(cwd, sizeof cwd), parent, &directory, trail) &&
                               path_join(path, directory.path, name)) ||
                              fail_errno("cannot write %s", spelled));
}

/* Without a veil that is every place, so the current directory stands for the likely ones. */
static bool is_commands(const struct plan *plan, const char *path)
{
    if (plan->is_veiled)
        return verdict_at(&plan->paths, path).letters & LETTER_C;
    return plan->cwd != NULL && plan->cwd[1] != '\0' && path_within(path, plan->cwd);
}

bool output_check_way(const struct plan *plan, const char *spelled)
{
    char path[PATH_MAX];
    struct trail trail = {0};

    if (output_is_stream(spelled))
        return true;
    if (!output_find(spelled, path, &trail))
        return false;
    path_to_parent(path);
    FOR_EACH (const struct waypoint, point, trail.waypoints)
        if (point->target != NULL && is_commands(plan, point->path) && !is_commands(plan, path))
            return fail_with_cure("if you mean that directory, name it without the link",
                                  "cannot write %s: the command could have made the link %s, which leads to %s",
                                  spelled, point->path, path);
    return true;
}

/* The last component of a path to hide is a pattern. */
static const char *as_pattern(const char *path)
{
    const char *name = path_basename(path);
    char *pattern = arena_alloc(strlen(path) + 2 * strlen(name) + 1);

    if (pattern == NULL)
        return NULL;
    const bool is_pattern = strpbrk(name, "*?[") != NULL;
    for (char *end = mempcpy(pattern, path, (size_t)(name - path)); *name != '\0'; *end++ = *name++)
        if (is_pattern && strchr("*?[\\", *name) != NULL)
            *end++ = '\\';
    return pattern;
}

static bool is_learnt_into(const struct policy *policy, const char *log)
{
    char path[PATH_MAX];
    struct stat one, other;

    if (policy->learn_into == NULL)
        return false;
    if (stat(log, &one) == 0 && stat(policy->learn_into, &other) == 0)
        return same_file(file_id(&one), file_id(&other));
    return output_find(policy->learn_into, path, NULL) && strcmp(path, log) == 0;
}

bool outputs_guard_log(struct policy *policy)
{
    struct resolved log;

    if (policy->log == NULL)
        return true;
    if (!output_is_stream(policy->log)) {
        if (!output_find(policy->log, log.path, NULL))
            return false;
    } else if (!path_resolve(NULL, policy->log, &log, NULL)) {
        return fail_errno("cannot write %s", policy->log);
    } else if (log.nameless || S_ISCHR(log.status.st_mode)) {
        return true;
    }
    if (is_learnt_into(policy, log.path))
        return fail("--log and --learn name the same file, %s", policy->log);
    const char *pattern = as_pattern(log.path);
    return pattern != NULL && policy_restrict(policy, pattern, ALL_LETTERS, output_log_source);
}
