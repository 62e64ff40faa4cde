/* A view holds a symbolic link only if it lies in an unveiled directory, or if some rule is spelled through it. */
#include "learn/fold.h"

#include <string.h>

struct restorer {
    const struct plan *plan;
    learnt_rules *rules;
    size_t folded_count; /* the rules that were there at the start */
    struct trail restored;
};

static struct learnt_rule *nearest_rule(const struct restorer *restorer, const char *path)
{
    for (size_t i = restorer->folded_count; i-- > 0;)
        if (path_within(path, restorer->rules->items[i].path))
            return &restorer->rules->items[i];
    return NULL;
}

static letter_set letters_at(const struct restorer *restorer, const char *path)
{
    const struct path_rule *granted = paths_nearest(&restorer->plan->paths, path);
    const struct learnt_rule *learnt = nearest_rule(restorer, path);

    return (granted == NULL ? 0 : granted->letters & WRITTEN_LETTERS) | (learnt == NULL ? 0 : learnt->letters);
}

static bool is_shown(const struct restorer *restorer, const char *link)
{
    return letters_at(restorer, link) != 0 || trail_has_link(&restorer->plan->paths.trail, link) ||
           trail_has_link(&restorer->restored, link);
}

/* The rule that is to be spelled through a link: the one for its target, or any below that. */
static struct learnt_rule *rule_to_respell(const struct restorer *restorer, const char *target)
{
    for (size_t i = 0; i < restorer->folded_count; i++)
        if (path_within(restorer->rules->items[i].path, target))
            return &restorer->rules->items[i];
    return NULL;
}

static bool restore(struct restorer *restorer, const char *link)
{
    struct resolved target;

    if (is_shown(restorer, link) || !path_resolve(restorer->plan->cwd, link, &target, NULL) || target.nameless ||
        target.status.st_mode == 0)
        return true;
    struct learnt_rule *rule = rule_to_respell(restorer, target.path);
    struct learnt_rule alias = {arena_string(target.path), link, NULL, letters_at(restorer, target.path), false};
    if (rule != NULL) {
        alias = *rule;
        alias.spelled = arena_format("%s%s", link, rule->path + (target.path[1] == '\0' ? 0 : strlen(target.path)));
    }
    if (alias.letters == 0 && rule == NULL)
        return true;
    if (alias.path == NULL || alias.spelled == NULL ||
        !path_resolve(restorer->plan->cwd, link, &target, &restorer->restored))
        return fail_errno("cannot follow %s", link);
    if (rule == NULL || rule->spelled != rule->path)
        return APPEND(*restorer->rules, alias);
    *rule = alias;
    return true;
}

bool restore_links(const struct record *record, learnt_rules *rules)
{
    struct restorer restorer = {record->plan, rules, rules->count, {{0}, {0}}};

    for (size_t i = 0; i < record->links.count; i++)
        if (!restore(&restorer, record->links.items[i]))
            return false;
    return true;
}
