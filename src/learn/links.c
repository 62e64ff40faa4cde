/* A view holds a symbolic link only if it lies in an unveiled directory, or if some rule is spelled through it. */
#include "learn/fold.h"

#include "plan/purpose.h"

#include <string.h>

struct restorer {
    struct record *record;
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
    const struct learnt_rule *learnt = nearest_rule(restorer, path);

    return record_letters_given(restorer->record, path) | (learnt == NULL ? 0 : learnt->letters);
}

static bool is_shown(const struct restorer *restorer, const char *link)
{
    return letters_at(restorer, link) != 0 || trail_has_link(&restorer->record->given->paths.trail, link) ||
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

static struct learnt_rule rule_for_link(const struct restorer *restorer, const char *link,
                                        const struct resolved *target)
{
    struct learnt_rule rule = {
        .path = arena_string(target->path), .spelled = link, .letters = letters_at(restorer, target->path)};

    rule.adds = purpose_names(&restorer->record->given->paths, target->path);
    if (rule.letters == 0) {
        rule.is_optional = true;
        rule.why = why_passage;
    }
    return rule;
}

static bool was_looked_at(const struct restorer *restorer, const char *link)
{
    const struct node *node = record_path(restorer->record, link, 0, 0);

    return node != NULL && (node->marks & MARK_LOOKED_AT);
}

static bool restore(struct restorer *restorer, const char *link)
{
    struct resolved target;

    if (is_shown(restorer, link) || purpose_denies(&restorer->record->given->paths, link, LETTER_R) ||
        !path_resolve(restorer->record->plan->cwd, link, &target, NULL) || target.nameless ||
        target.status.st_mode == 0)
        return true;
    struct learnt_rule *rule = rule_to_respell(restorer, target.path);
    struct learnt_rule alias = rule_for_link(restorer, link, &target);
    if (rule != NULL) {
        alias = *rule;
        alias.spelled = arena_format("%s%s", link, rule->path + (target.path[1] == '\0' ? 0 : strlen(target.path)));
    }
    if (rule == NULL && letters_at(restorer, target.path) == 0 && !was_looked_at(restorer, link))
        return true;
    if (alias.path == NULL || alias.spelled == NULL ||
        !path_resolve(restorer->record->plan->cwd, link, &target, &restorer->restored))
        return fail_errno("cannot follow %s", link);
    if (rule == NULL || rule->spelled != rule->path)
        return APPEND(*restorer->rules, alias);
    *rule = alias;
    return true;
}

bool restore_links(struct record *record, learnt_rules *rules)
{
    struct restorer restorer = {record, rules, rules->count, {{0}, {0}}};

    for (size_t i = 0; i < record->links.count; i++)
        if (!restore(&restorer, record->links.items[i]))
            return false;
    return true;
}
