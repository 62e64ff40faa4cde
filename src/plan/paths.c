#include "plan/paths.h"

#include "base/text.h"
#include "policy/policy.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

bool rule_is_users(const struct path_rule *rule)
{
    return rule->origin == ORIGIN_USER || rule->origin == ORIGIN_RESTRICTION;
}

bool rule_narrows(const struct path_rule *rule)
{
    const letter_set above = rule->elsewhere | (rule->parent == NULL ? 0 : rule->parent->letters);

    return rule_is_users(rule) && (above & ~rule->letters);
}

/* --readonly on a path that nothing shows hides nothing: the grants below it stay. */
bool rule_hides(const struct path_rule *rule)
{
    return rule->letters == 0 && (rule->origin == ORIGIN_USER || (rule->denied & LETTER_R) || rule_narrows(rule));
}

letter_set rule_excess(const struct path_rule *rule)
{
    /* To Landlock, executing includes reading. */
    const letter_set given = rule->inherited | (rule->inherited & LETTER_X ? LETTER_R : 0U);
    const bool reads_anyway = (rule->letters & LETTER_X) && !(rule->inherited & LETTER_R);

    return given & ~rule->letters & WRITTEN_LETTERS & ~(reads_anyway ? LETTER_R : 0U);
}

bool rule_only_drops_idle_x(const struct path_rule *rule)
{
    return S_ISREG(rule->type) && !rule->can_run && rule->parent != NULL &&
           (rule->parent->letters & ~rule->letters) == LETTER_X &&
           !((rule->letters | rule->inherited) & CHANGING_LETTERS);
}

letter_set rule_letters_from_above(const struct path_rule *rule)
{
    return rule->parent == NULL || rule->parent->is_private ? 0 : rule->parent->letters;
}

letter_set rule_follows(const struct path_rule *rule)
{
    const bool is_replaced_at_times = (S_ISREG(rule->type) || S_ISSOCK(rule->type) || S_ISFIFO(rule->type)) &&
                                      (rule->origin == ORIGIN_USER || rule->origin == ORIGIN_PROMISE) &&
                                      !path_within(rule->path, "/proc") && !path_within(rule->path, "/sys");

    return rule->by_name || is_replaced_at_times ? rule->letters & ~rule_letters_from_above(rule) : 0;
}

bool rule_is_per_process(const struct path_rule *rule)
{
    return path_within(rule->path, "/proc/self");
}

bool rule_makes_terminals(const struct path_rule *rule)
{
    return rule->letters != 0 && strcmp(rule->path, "/dev/ptmx") == 0;
}

const char *rule_matches(const struct path_rule *pattern, const char *path)
{
    char directory[PATH_MAX], name[NAME_MAX + 1];
    const char *rest = path_first_below(path, path_parent(directory, pattern->path), name);

    return rest != NULL && fnmatch(path_basename(pattern->path), name, 0) == 0 ? rest : NULL;
}

static bool skip_or_refuse(struct paths *paths, const struct path_rule *rule, bool optional)
{
    const bool is_missing = errno == ENOENT || errno == ENOTDIR;

    if (rule->origin == ORIGIN_USER && !(optional && is_missing)) {
        error_record_errno("cannot unveil %s", rule->spelled);
        if (rule->source != NULL && starts_with(rule->source, BUILT_IN_PLACE))
            error_set_cure("if a variable leads there, such as one that another user has set, unset it");
        return error_blame(rule->source);
    }
    if (rule->origin == ORIGIN_OPTION && !is_missing)
        return fail_errno("cannot find %s", rule->spelled);
    return rule->waived == 0 || APPEND(paths->absent, rule->spelled);
}

/* The waypoints from first on are those of this path. granted is NULL unless its rule gives letters. */
static bool note_way(struct paths *paths, size_t first, const char *path, const char *granted)
{
    for (size_t i = first; i < paths->trail.waypoints.count; i++) {
        const struct waypoint *point = &paths->trail.waypoints.items[i];
        if (!APPEND(paths->ways, (struct way){point->path, point->target != NULL, granted, 0}))
            return false;
    }
    return path != NULL && APPEND(paths->ways, (struct way){path, false, NULL, 0});
}

bool paths_trace(struct paths *paths, const char *cwd, const char *path, struct resolved *resolved)
{
    const size_t first = paths->trail.waypoints.count;
    const bool traced =
        path_foresee(cwd, path, resolved, &paths->trail) && note_way(paths, first, arena_string(resolved->path), NULL);

    paths->trail.waypoints.count = first;
    return traced;
}

/* The next run would find whatever this one puts there. */
static bool await(struct paths *paths, const char *cwd, const struct path_rule *rule)
{
    struct resolved resolved;

    if (!paths_trace(paths, cwd, rule->spelled, &resolved))
        return errno != ENOMEM;
    paths->ways.items[paths->ways.count - 1].awaited = rule->letters;
    return true;
}

bool paths_put(struct paths *paths, struct path_rule rule, const struct resolved *resolved)
{
    rule.path = arena_string(resolved->path);
    rule.type = resolved->status.st_mode & S_IFMT;
    rule.id = rule.type == 0 ? (struct file_id){0} : file_id(&resolved->status);
    rule.can_run = rule.type == S_IFREG &&
                   ((resolved->status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) || resolved->status.st_nlink > 1);
    rule.order = paths->rules.count;
    return rule.path != NULL && APPEND(paths->rules, rule);
}

bool paths_add(struct paths *paths, const char *cwd, struct path_rule rule, bool optional)
{
    const size_t first = rule.first_waypoint = paths->trail.waypoints.count;
    struct resolved resolved;
    bool found = path_resolve(cwd, rule.spelled, &resolved, &paths->trail);

    if (found && resolved.nameless)
        return true; /* Landlock does not guard pipes, and the links that lead there are noted */
    if (found && resolved.status.st_mode == 0 && (optional || !(rule.letters & LETTER_C))) {
        found = false;
        errno = ENOENT;
    }
    if (!found) {
        paths->trail.waypoints.count = first;
        if (!skip_or_refuse(paths, &rule, optional))
            return false;
        return !rule.is_users_choice || await(paths, cwd, &rule);
    }
    const char *path = rule.is_users_choice ? arena_string(resolved.path) : NULL;
    if (rule.is_users_choice && !note_way(paths, first, path, rule.letters != 0 ? path : NULL))
        return false;
    if (rule.origin == ORIGIN_USER && rule.letters == 0)
        paths->trail.waypoints.count = first;
    rule.end_waypoint = paths->trail.waypoints.count;
    return paths_put(paths, rule, &resolved);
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
    if (next->origin == ORIGIN_RESTRICTION && !rule_is_users(kept)) {
        kept->origin = next->origin;
        kept->spelled = next->spelled;
        kept->source = next->source;
    }
    kept->waived |= next->waived;
    kept->denied |= next->denied;
    kept->elsewhere |= next->elsewhere;
    kept->is_pattern |= next->is_pattern;
    kept->is_private |= next->is_private;
    kept->holds_terminals |= next->holds_terminals;
    kept->holds_code |= next->holds_code;
    kept->is_command |= next->is_command;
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

/* What the user took away from the nearest path above that they named. Devices and sockets outlast --readonly. */
static letter_set denied_from_above(const struct path_rule *rule)
{
    const struct path_rule *above = rule->parent;

    while (above != NULL && !rule_is_users(above))
        above = above->parent;
    if (above == NULL || rule->origin == ORIGIN_USER || rule->is_command)
        return 0;
    if (rule_hides(above))
        return ALL_LETTERS;
    return (S_ISREG(rule->type) || S_ISDIR(rule->type)) && !rule->is_private ? above->denied : 0;
}

static void inherit(struct path_rule *rule, promise_set promises)
{
    const struct path_rule *parent = rule->parent;

    if (rule->origin != ORIGIN_USER)
        rule->letters |= rule_letters_from_above(rule);
    rule->letters &= ~(rule->denied | denied_from_above(rule));
    rule->excused |= rule->waived | (parent == NULL ? 0 : parent->excused);
    rule->waived = (rule->waived | (parent == NULL ? 0 : parent->waived)) & rule->letters;
    rule->granted = rule->letters & (letters_promised(promises) | rule->waived);
    rule->inherited = rule->elsewhere | (parent == NULL ? 0 : parent->inherited | parent->granted);
    rule->by_name = rule->origin == ORIGIN_USER && (rule->letters & LETTER_C) && !rule_is_per_process(rule) &&
                    !S_ISDIR(rule->type) && !S_ISCHR(rule->type) && !S_ISBLK(rule->type) &&
                    (rule->letters & ~rule_letters_from_above(rule));
}

/* Its links would show in the view, and with them the names in a hidden directory. The root is there anyway. */
static bool drop(struct paths *paths, const struct path_rule *rule)
{
    for (size_t i = rule->first_waypoint; i < rule->end_waypoint; i++) {
        struct waypoint *point = &paths->trail.waypoints.items[i];
        const struct path_rule *hidden = rule->parent;
        while (hidden != NULL && !(rule_hides(hidden) && path_within(point->path, hidden->path)))
            hidden = hidden->parent;
        if (hidden != NULL)
            *point = (struct waypoint){"/", NULL};
    }
    return rule->waived == 0 || APPEND(paths->absent, rule->spelled);
}

/* What a pattern matches on the disk has a rule of its own already. This is for the names that are not there yet. */
static void apply_patterns(struct paths *paths)
{
    FOR_EACH (const struct path_rule, pattern, paths->rules) {
        for (size_t i = 0; pattern->is_pattern && i < paths->rules.count; i++) {
            const char *rest =
                paths->rules.items[i].is_pattern ? NULL : rule_matches(pattern, paths->rules.items[i].path);
            if (rest != NULL && *rest == '\0')
                paths->rules.items[i].denied |= pattern->denied;
        }
    }
}

bool paths_link(struct paths *paths, promise_set promises)
{
    struct path_rule *rules = paths->rules.items;
    size_t count = 0;

    if (!sort_and_merge(paths))
        return false;
    apply_patterns(paths);
    paths->patterns.count = 0;
    for (size_t i = 0; i < paths->rules.count; i++) {
        struct path_rule *rule = memmove(&rules[count], &rules[i], sizeof *rule);
        rule->parent = count == 0 ? NULL : rule - 1;
        while (rule->parent != NULL && !path_within(rule->path, rule->parent->path))
            rule->parent = rule->parent->parent;
        if (!rule_is_users(rule) && denied_from_above(rule) == ALL_LETTERS) {
            if (!drop(paths, rule))
                return false;
            continue;
        }
        inherit(rule, promises);
        /* NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers */
        if (rule->is_pattern && !APPEND(paths->patterns, rule))
            return false;
        count++;
    }
    paths->rules.count = count;
    return true;
}

const struct path_rule *paths_after(const struct paths *paths, const char *path)
{
    size_t low = 0, high = paths->rules.count;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (path_compare(paths->rules.items[middle].path, path) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low == 0 ? paths->rules.items : paths->rules.items + low;
}

const struct path_rule *paths_nearest(const struct paths *paths, const char *path)
{
    const struct path_rule *rule = paths_after(paths, path);

    rule = rule == paths->rules.items ? NULL : rule - 1;
    while (rule != NULL && !path_within(path, rule->path))
        rule = rule->parent;
    return rule;
}

bool paths_lead_through(const struct paths *paths, const char *path)
{
    FOR_EACH_BELOW (rule, paths, path)
        if (rule->letters != 0 || !rule_is_users(rule))
            return true;
    FOR_EACH (const struct waypoint, point, paths->trail.waypoints)
        if (path_within(point->path, path))
            return true;
    return false;
}
