#include "plan/purpose.h"

#include "plan/verdict.h"

#include <string.h>

bool purpose_denies(const struct paths *paths, const char *path, letter_set letters)
{
    const struct path_rule *rule = verdict_at(paths, path).rule;

    while (rule != NULL && !rule_is_users(rule))
        rule = rule->parent;
    if (rule == NULL)
        return false;
    letter_set taken = rule->elsewhere | rule_letters_from_above(rule);
    for (const struct path_rule *above = rule; above != NULL; above = above->parent)
        taken |= above->denied;
    return rule_hides(rule) || (letters & taken & ~rule->letters);
}

bool purpose_names(const struct paths *paths, const char *path)
{
    const struct path_rule *rule = paths_nearest(paths, path);

    FOR_EACH (const struct way, way, paths->ways)
        if (way->awaited != 0 && strcmp(way->path, path) == 0)
            return true;
    return rule != NULL && rule->origin == ORIGIN_USER && strcmp(rule->path, path) == 0;
}

bool purpose_would_narrow(const struct path_rule *rule, letter_set letters)
{
    return rule->origin == ORIGIN_USER && rule->letters != 0 && rule->denied == 0 &&
           !((rule->elsewhere | rule_letters_from_above(rule)) & ~rule->letters) &&
           (letters & WRITTEN_LETTERS & ~rule->letters);
}
