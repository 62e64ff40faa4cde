#include "plan/paths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

bool rule_hides(const struct path_rule *rule)
{
    return rule->origin == ORIGIN_USER && rule->letters == 0;
}

bool rule_is_per_process(const struct path_rule *rule)
{
    return path_within(rule->path, "/proc/self");
}

bool rule_makes_terminals(const struct path_rule *rule)
{
    return rule->letters != 0 && strcmp(rule->path, "/dev/ptmx") == 0;
}

static bool skip_or_refuse(struct paths *paths, const struct path_rule *rule, bool optional)
{
    const bool is_missing = errno == ENOENT || errno == ENOTDIR;

    if (rule->origin == ORIGIN_USER && !(optional && is_missing))
        return fail_errno("cannot unveil %s", rule->spelled) || error_blame(rule->source);
    if (rule->origin == ORIGIN_OPTION && !is_missing)
        return fail_errno("cannot find %s", rule->spelled);
    return rule->waived == 0 || APPEND(paths->absent, rule->spelled);
}

bool paths_add(struct paths *paths, const char *cwd, struct path_rule rule, bool optional)
{
    const size_t earlier_waypoints = paths->trail.waypoints.count;
    struct resolved resolved;
    bool found = path_resolve(cwd, rule.spelled, &resolved, rule_hides(&rule) ? NULL : &paths->trail);

    if (found && resolved.nameless)
        return true; /* Landlock does not guard pipes, and the links that lead there are noted */
    if (found && resolved.status.st_mode == 0 && (optional || !(rule.letters & LETTER_C))) {
        found = false;
        errno = ENOENT;
    }
    if (!found) {
        paths->trail.waypoints.count = earlier_waypoints;
        return skip_or_refuse(paths, &rule, optional);
    }
    rule.path = arena_string(resolved.path);
    rule.type = resolved.status.st_mode & S_IFMT;
    rule.id = rule.own_id = rule.type == 0 ? (struct file_id){0} : file_id(&resolved.status);
    rule.order = paths->rules.count;
    return rule.path != NULL && APPEND(paths->rules, rule);
}

static int compare_rules(const void *left, const void *right)
{
    const struct path_rule *a = left, *b = right;
    const int by_path = path_compare(a->path, b->path);

    if (by_path != 0)
        return by_path;
    if (a->origin != b->origin)
        return a->origin < b->origin ? -1 : 1;
    return a->order < b->order ? -1 : a->order > b->order;
}

/* The user's rules come first. They override an automatic grant, but keep its waiver of the promise. */
static bool merge(struct path_rule *kept, const struct path_rule *next)
{
    if (next->origin == ORIGIN_USER && (next->letters & ~kept->letters))
        return fail("cannot add \"%s\" to %s: it is unveiled already, with \"%s\", and letters can only be dropped",
                    letter_names(next->letters & ~kept->letters).text, next->spelled,
                    letter_names(kept->letters).text) ||
               error_blame(next->source);
    if (next->origin == ORIGIN_USER)
        *kept = *next;
    else if (kept->origin != ORIGIN_USER)
        kept->letters |= next->letters;
    kept->waived |= next->waived;
    kept->is_fresh |= next->is_fresh;
    kept->holds_code |= next->holds_code;
    kept->is_pinned |= next->is_pinned;
    return true;
}

static bool sort_and_merge(struct paths *paths)
{
    struct path_rule *rules = paths->rules.items;
    size_t count = 0;

    if (paths->rules.count > 1)
        qsort(rules, paths->rules.count, sizeof *rules, compare_rules);
    for (size_t i = 0; i < paths->rules.count; i++) {
        if (count == 0 || strcmp(rules[count - 1].path, rules[i].path) != 0)
            rules[count++] = rules[i];
        else if (!merge(&rules[count - 1], &rules[i]))
            return false;
    }
    paths->rules.count = count;
    return true;
}

/* What lies below a fresh directory comes from the host, and takes nothing from it. */
static letter_set letters_from_above(const struct path_rule *rule)
{
    return rule->parent == NULL || rule->parent->is_fresh ? 0 : rule->parent->letters;
}

static void inherit(struct path_rule *rule, promise_set promises)
{
    const struct path_rule *parent = rule->parent;

    if (rule->origin != ORIGIN_USER)
        rule->letters |= letters_from_above(rule);
    rule->waived = (rule->waived | (parent == NULL ? 0 : parent->waived)) & rule->letters;
    rule->granted = rule->letters & (letters_promised(promises) | rule->waived);
    rule->inherited = parent == NULL ? 0 : parent->inherited | parent->granted;
}

static bool decide_by_name(struct path_rule *rule, const char *cwd)
{
    char directory[PATH_MAX];
    struct stat status;

    rule->by_name = rule->origin == ORIGIN_USER && (rule->letters & LETTER_C) && !rule_is_per_process(rule) &&
                    !S_ISDIR(rule->type) && !S_ISCHR(rule->type) && !S_ISBLK(rule->type) &&
                    (rule->letters & ~letters_from_above(rule));
    if (!rule->by_name)
        return true;
    path_to_parent(memcpy(directory, rule->path, strlen(rule->path) + 1));
    if (stat(path_from(cwd, directory), &status) != 0)
        return fail_errno("cannot unveil %s", rule->spelled);
    rule->id = file_id(&status);
    return true;
}

bool paths_link(struct paths *paths, const char *cwd, promise_set promises)
{
    struct path_rule *previous = NULL;

    if (!sort_and_merge(paths))
        return false;
    FOR_EACH (struct path_rule, rule, paths->rules) {
        rule->parent = previous;
        while (rule->parent != NULL && !path_within(rule->path, rule->parent->path))
            rule->parent = rule->parent->parent;
        inherit(rule, promises);
        if (!decide_by_name(rule, cwd))
            return false;
        paths->any_by_name |= rule->by_name;
        previous = rule;
    }
    return true;
}

/* The index of the first rule that sorts after the path. */
static size_t index_after(const struct paths *paths, const char *path)
{
    size_t low = 0, high = paths->rules.count;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (path_compare(paths->rules.items[middle].path, path) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct path_rule *paths_nearest(const struct paths *paths, const char *path)
{
    const size_t after = index_after(paths, path);
    const struct path_rule *rule = after == 0 ? NULL : &paths->rules.items[after - 1];

    while (rule != NULL && !path_within(path, rule->path))
        rule = rule->parent;
    return rule;
}

bool paths_lead_through(const struct paths *paths, const char *path)
{
    for (size_t i = index_after(paths, path); i < paths->rules.count && path_within(paths->rules.items[i].path, path);
         i++)
        if (!rule_hides(&paths->rules.items[i]))
            return true;
    FOR_EACH (const struct waypoint, point, paths->trail.waypoints)
        if (path_within(point->path, path))
            return true;
    return false;
}
