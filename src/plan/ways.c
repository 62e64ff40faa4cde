#include "plan/ways.h"

#include "plan/verdict.h"

#include <string.h>

static bool may_relink_in(const struct plan *plan, const struct path_rule *rule)
{
    return (rule->letters & LETTER_C) && (plan_holds(plan, P(CPATH)) || (rule->waived & LETTER_C));
}

/* What is changed in a private directory matters only to a narrower rule, and only for this run. */
static bool could_change(const struct plan *plan, const char *path)
{
    const struct path_rule *nearest = paths_nearest(&plan->paths, path);

    for (const struct path_rule *rule = nearest; rule != NULL; rule = rule->parent)
        if (may_relink_in(plan, rule) && (rule->by_name || path_below(path, rule->path)) &&
            (!rule->is_private || rule_narrows(nearest)))
            return true;
    FOR_EACH (const struct capability, capability, plan->capabilities)
        if ((capability->letters & LETTER_C) && path_below(path, capability->path))
            return true;
    return false;
}

static bool leads_out(const struct plan *plan, const struct way *link)
{
    const struct path_rule *holder = paths_nearest(&plan->paths, link->path);
    const struct path_rule *target = paths_nearest(&plan->paths, link->granted);

    if (holder == NULL || holder->is_private || !(holder->letters & (LETTER_W | LETTER_C)))
        return false;
    return !path_within(link->granted, holder->path) ||
           (target != holder && target->parent != NULL && target->parent != holder && rule_narrows(target->parent));
}

bool ways_examine(struct plan *plan)
{
    struct paths *paths = &plan->paths;
    const char *warned = NULL;
    size_t count = 0;

    FOR_EACH (const struct way, way, paths->ways) {
        if (way->is_link && way->granted != NULL && way->granted != warned && leads_out(plan, way)) {
            warned = way->granted;
            if (!plan_warn(plan, "%s is a link in a directory that the command can write to, and leads a rule to %s",
                           way->path, way->granted))
                return false;
        }
        if ((plan->limits_paths || plan->is_pledged) && could_change(plan, way->path))
            paths->ways.items[count++] = *way;
    }
    paths->ways.count = count;
    /* Second names and the matches of a pattern were never looked up as paths of their own. */
    FOR_EACH (const struct path_rule, rule, paths->rules)
        if (rule->origin == ORIGIN_RESTRICTION && (rule->elsewhere != 0 || rule->is_pattern) &&
            could_change(plan, rule->path) && !APPEND(paths->ways, (struct way){rule->path, false, NULL, 0}))
            return false;
    return true;
}

bool ways_allow_removing(const struct paths *paths, const char *path)
{
    FOR_EACH (const struct way, way, paths->ways)
        if (way->is_link && path_within(way->path, path))
            return false;
    return true;
}

bool ways_allow_moving(const struct paths *paths, const char *path)
{
    FOR_EACH_BELOW (rule, paths, path)
        if (rule_narrows(rule) || rule->is_private)
            return false;
    return ways_allow_removing(paths, path);
}

/* A directory could bring a link with it. */
bool ways_allow_placing(const struct paths *paths, const char *path, mode_t type)
{
    FOR_EACH (const struct way, way, paths->ways)
        if (S_ISLNK(type) ? path_within(way->path, path) : S_ISDIR(type) && path_below(way->path, path))
            return false;
    return true;
}

letter_set ways_letters_next_time(const struct paths *paths, const char *path)
{
    letter_set letters = verdict_at(paths, path).letters;

    FOR_EACH (const struct way, way, paths->ways)
        if (path_within(path, way->path))
            letters |= way->awaited;
    return letters;
}
