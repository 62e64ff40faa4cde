#include "plan/verdict.h"

#include <string.h>

/* ps brings /proc for the sake of the numbered directories. Each other file that it needs has a rule of its own. */
static bool is_beyond_ps(const struct path_rule *rule, const char *path)
{
    if (strcmp(rule->path, "/proc") != 0 || strcmp(path, "/proc") == 0 || path_within(path, "/proc/self"))
        return false;
    const char first = path[strlen("/proc/")];
    return first < '0' || first > '9';
}

/* A rule below what a pattern matches is nearer, and wins. */
static void apply_patterns(const struct paths *paths, const char *path, struct verdict *verdict)
{
    const size_t ruled = strlen(verdict->rule->path);

    for (size_t i = 0; i < paths->patterns.count; i++) {
        const struct path_rule *pattern = paths->patterns.items[i];
        const char *rest = rule_matches(pattern, path);
        if (rest == NULL || (size_t)(rest - path) < ruled)
            continue;
        verdict->rule = pattern;
        verdict->letters &= ~pattern->denied;
        verdict->is_narrowed = true;
    }
}

struct verdict verdict_under(const struct paths *paths, const struct path_rule *rule, const char *path)
{
    /* A rule for a file says nothing of a directory that has taken its name, unless it takes letters away. */
    if (rule != NULL && !S_ISDIR(rule->type) && rule->type != 0 && !rule->by_name && path_below(path, rule->path)) {
        struct verdict above = verdict_under(paths, rule->parent, path);
        above.letters &= rule->letters;
        above.waived &= rule->letters;
        return above;
    }
    if (rule == NULL)
        return (struct verdict){0};
    struct verdict verdict = {rule, rule->letters, 0, rule_hides(rule) || rule_narrows(rule)};
    apply_patterns(paths, path, &verdict);
    verdict.waived = is_beyond_ps(rule, path) ? 0 : rule->waived & verdict.letters;
    return verdict;
}

struct verdict verdict_at(const struct paths *paths, const char *path)
{
    return verdict_under(paths, path[0] == '/' ? paths_nearest(paths, path) : NULL, path);
}

bool verdict_unlists(const struct paths *paths, const char *path)
{
    const struct verdict verdict = verdict_at(paths, path);

    return verdict.letters == 0 && verdict.is_narrowed && !paths_lead_through(paths, path);
}
