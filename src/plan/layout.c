/*
 * Landlock's rights only add up along a path. So a rule with fewer letters than one above it gets a mount to take the
 * rest away. A mount can only hide, forbid all changes, or forbid execution; layers.c gives the monitor the remainder.
 */
#include "plan/layout.h"

#include <linux/mount.h>
#include <string.h>

enum {
    CHANGES = LETTER_W | LETTER_C
};

const struct path_rule *layout_nearest_mount(const struct path_rule *rule)
{
    while (rule != NULL && rule->mount == MOUNT_NONE)
        rule = rule->parent;
    return rule;
}

bool layout_must_create(const struct path_rule *nearest)
{
    nearest = layout_nearest_mount(nearest);
    return nearest == NULL || nearest->mount != MOUNT_BIND;
}

static bool is_shown(const struct plan *plan, const char *path)
{
    const struct path_rule *rule = path[0] == '/' ? paths_nearest(&plan->paths, path) : NULL;

    return rule != NULL && rule->letters != 0;
}

/* A read-only mount guards a file's attributes, unless the rule needs a writable one or a descriptor leads round it. */
static bool mounts_can_guard_attributes(const struct plan *plan)
{
    if (plan->in_capmode)
        return false;
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (plan_could_alter(plan, handed) && !(handed->is_plain_device && is_shown(plan, handed->path)))
            return false;
    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        const bool needs_writable_mount = S_ISDIR(rule->type) || rule->type == 0 || (rule->letters & LETTER_C);
        if (rule->by_name ||
            ((rule->letters & CHANGES) && !rule->holds_terminals &&
             (rule_is_per_process(rule) || (needs_writable_mount && !(rule->letters & LETTER_ATTRIBUTES)))))
            return false;
    }
    return true;
}

/* Landlock's EACCES is the better error, so a mount is read-only only where nothing else would do. */
static unsigned mount_flags(const struct plan *plan, const struct path_rule *rule)
{
    const bool guards_attributes = plan->mounts_guard_attributes && plan_holds(plan, P(FATTR) | P(CHOWN));
    const letter_set extra = plan->host.landlock_abi > 0 ? rule_excess(rule) : ~rule->letters & CHANGES;
    unsigned flags = 0;

    if ((!(rule->letters & CHANGES) && (extra & CHANGES)) ||
        (guards_attributes && !(rule->letters & LETTER_ATTRIBUTES)))
        flags |= MOUNT_ATTR_RDONLY;
    if ((extra & LETTER_W) && S_ISDIR(rule->type))
        flags |= MOUNT_ATTR_NODEV;
    if ((extra & LETTER_X) && !(rule->holds_code && !rule_is_users(rule)))
        flags |= MOUNT_ATTR_NOEXEC;
    return flags;
}

static enum mount_kind cover_kind(const struct plan *plan, const struct path_rule *rule)
{
    const bool leads_somewhere = plan_cwd_is_within(plan, rule->path) || paths_lead_through(&plan->paths, rule->path);

    return leads_somewhere && S_ISDIR(rule->type) ? MOUNT_MASK : MOUNT_TOMBSTONE;
}

static enum mount_kind mount_kind(const struct plan *plan, const struct path_rule *rule)
{
    const bool shown_by_parent = !layout_must_create(rule->parent);

    if (rule_is_per_process(rule) || rule->type == 0 || rule_makes_terminals(rule))
        return MOUNT_NONE;
    if (rule_hides(rule))
        return shown_by_parent ? cover_kind(plan, rule) : MOUNT_NONE;
    if (S_ISLNK(rule->type) || (rule->letters == 0 && rule_is_users(rule)))
        return MOUNT_NONE;
    if (rule->holds_terminals)
        return shown_by_parent ? MOUNT_NONE : MOUNT_TERMINALS;
    if (rule->is_private)
        return MOUNT_FRESH;
    /* A mount point cannot be removed, so a file with c is one only in a directory of the view's own. */
    if (!shown_by_parent || (!S_ISDIR(rule->type) && (rule->letters & LETTER_C)))
        return shown_by_parent ? MOUNT_NONE : MOUNT_BIND;
    if (rule_narrows(rule) && rule_excess(rule) != 0)
        return MOUNT_BIND;
    const unsigned differing = rule->mount_flags ^ layout_nearest_mount(rule->parent)->mount_flags;
    return differing & ~(S_ISREG(rule->type) ? MOUNT_ATTR_NODEV : 0U) ? MOUNT_BIND : MOUNT_NONE;
}

/* Whether a path on the host's mounts would give more than the same path in the view. */
static bool view_takes_away(const struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule->is_private ? rule->inherited != 0 : rule_excess(rule) != 0 && !rule_only_drops_idle_x(rule))
            return true;
    return false;
}

/* What Landlock gives the host's file at this rule beyond the rule's letters. With no veil, nothing is beyond them. */
static letter_set excess_on_host(const struct plan *plan, const struct path_rule *rule)
{
    return rule->is_private ? (plan->is_veiled ? rule_excess(&(struct path_rule){.inherited = rule->inherited}) : 0)
                            : rule_excess(rule);
}

/*
 * An inherited descriptor belongs to the host's mounts, and so does all that is opened through it: /dev/fd/3 can be
 * opened with the letters of the directory above. Opened anew, a file that is written to would lose its shared offset.
 */
static void examine_handed(struct plan *plan, struct handed_fd *handed, bool takes_away)
{
    const struct path_rule *nearest = takes_away ? paths_nearest(&plan->paths, handed->path) : NULL;
    const letter_set gained =
        nearest == NULL ? 0 : excess_on_host(plan, nearest) & ~handed->letters & ~(letter_set)LETTER_C;

    if (handed->type == S_IFDIR) {
        handed->is_reopened = takes_away && !plan->in_capmode;
        return;
    }
    if (handed->type == S_IFREG)
        handed->is_reopened = (gained & LETTER_W) && (handed->letters & LETTER_R);
    else
        handed->is_reopened = plan->mounts_guard_attributes && plan_could_alter(plan, handed);
    if (gained != 0 && !(handed->type == S_IFREG && handed->is_reopened))
        plan->paths.rules.items[nearest - plan->paths.rules.items].is_led_round = true;
}

bool layout_plan(struct plan *plan)
{
    const bool takes_away = view_takes_away(plan);

    if (takes_away && !handed_find_paths(&plan->handed))
        return false;
    plan->mounts_guard_attributes = mounts_can_guard_attributes(plan);
    FOR_EACH (struct path_rule, rule, plan->paths.rules) {
        rule->mount_flags = mount_flags(plan, rule);
        rule->mount = mount_kind(plan, rule);
        rule->is_led_round = plan->capabilities.count > 0; /* which are opened outside the view */
    }
    FOR_EACH (struct handed_fd, handed, plan->handed)
        if (handed->path != NULL)
            examine_handed(plan, handed, takes_away);
    return true;
}
