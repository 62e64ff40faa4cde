/*
 * Landlock's rights only add up along a path. So a rule with fewer letters than one above it needs a mount to take the
 * rest away, and a mount can only hide, forbid all changes, or forbid execution.
 */
#include "plan/layout.h"

#include "plan/pins.h"

#include <linux/mount.h>
#include <string.h>

enum {
    CHANGES = LETTER_W | LETTER_C
};

/* The arguments for "%s%s" that make "FILE:LINE: ", or nothing. */
#define SOURCE_PREFIX(rule) (rule)->source != NULL ? (rule)->source : "", (rule)->source != NULL ? ": " : ""

/* The letters that Landlock gives here although the rule does not. */
static letter_set excess(const struct path_rule *rule)
{
    letter_set extra = rule->inherited & ~rule->letters & WRITTEN_LETTERS;

    if ((rule->inherited & LETTER_X) && !(rule->letters & (LETTER_R | LETTER_X)))
        extra |= LETTER_R; /* to Landlock, executing includes reading */
    return extra;
}

static bool is_narrower(const struct path_rule *rule)
{
    return rule->parent != NULL && (excess(rule) & rule->parent->letters);
}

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

/* The letters that no mount can take away from this rule. */
static letter_set unenforceable(const struct path_rule *rule)
{
    const bool is_directory = S_ISDIR(rule->type);
    const letter_set extra = excess(rule);

    if (rule->origin != ORIGIN_USER || (rule_hides(rule) && !rule_is_per_process(rule)))
        return 0;
    /* A mount point cannot be removed, and only what exists can be one. */
    if (rule_is_per_process(rule) || (!is_directory && (rule->letters & LETTER_C)))
        return is_narrower(rule) ? extra & rule->parent->letters : 0;
    if (S_ISSOCK(rule->type))
        return 0; /* the monitor decides who connects */
    if (!is_directory && !S_ISREG(rule->type))
        return extra & (LETTER_R | LETTER_W); /* a read-only mount does not stop writes to a device or a FIFO */
    return (extra & LETTER_R) | (is_directory && (rule->letters & CHANGES) ? extra & CHANGES : 0);
}

static const struct path_rule *giver_of(const struct path_rule *rule, letter_set letters)
{
    do
        rule = rule->parent;
    while (rule->parent != NULL && !(rule->granted & letters));
    return rule;
}

static bool examine_narrowing(struct plan *plan)
{
    struct paths pins = {0};

    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        const letter_set stuck = unenforceable(rule);
        if (stuck != 0 && rule->parent != NULL &&
            !plan_lose(
                plan,
                "give it that too. Only an existing path can be narrowed: hidden, without x, or without both w and c",
                "%s%scannot take \"%s\" away from %s, because %s has it", SOURCE_PREFIX(rule), letter_names(stuck).text,
                rule->spelled, giver_of(rule, stuck)->spelled))
            return false;
        if (!is_narrower(rule))
            continue;
        plan->has_narrowing = true;
        if (!pins_add_parents(plan, rule->path, &pins))
            return false;
    }
    if (!pins_add_links(plan, &pins))
        return false;
    FOR_EACH (const struct path_rule, pin, pins.rules)
        if (!APPEND(plan->paths.rules, *pin))
            return false;
    return pins.rules.count == 0 || paths_link(&plan->paths, plan->cwd, plan->promises);
}

static bool is_shown(const struct plan *plan, const char *path)
{
    const struct path_rule *rule = path[0] == '/' ? paths_nearest(&plan->paths, path) : NULL;

    return rule != NULL && rule->letters != 0;
}

/* A read-only mount guards a file's attributes, unless the rule needs a writable one, or a descriptor leads round it.
 */
static bool mounts_can_guard_attributes(const struct plan *plan)
{
    if (plan->in_capmode || plan->paths.any_by_name)
        return false;
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (plan_could_alter(plan, handed) && !(handed->is_plain_device && is_shown(plan, handed->path)))
            return false;
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if ((rule->letters & CHANGES) &&
            (rule_is_per_process(rule) || (S_ISDIR(rule->type) && !(rule->letters & LETTER_ATTRIBUTES))))
            return false;
    return true;
}

/* Landlock's EACCES is the better error, so a mount is read-only only where nothing else would do. */
static unsigned mount_flags(const struct plan *plan, const struct path_rule *rule)
{
    const bool guards_attributes = plan->mounts_guard_attributes && plan_holds(plan, P(FATTR) | P(CHOWN));
    const letter_set extra = plan->host.landlock_abi > 0 ? excess(rule) : ~rule->letters & CHANGES;
    unsigned flags = 0;

    if ((!(rule->letters & CHANGES) && (extra & CHANGES)) ||
        (guards_attributes && !(rule->letters & LETTER_ATTRIBUTES)))
        flags |= MOUNT_ATTR_RDONLY;
    if ((extra & LETTER_W) && S_ISDIR(rule->type))
        flags |= MOUNT_ATTR_NODEV;
    if ((extra & LETTER_X) && !(rule->holds_code && rule->origin != ORIGIN_USER))
        flags |= MOUNT_ATTR_NOEXEC;
    return flags;
}

static enum mount_kind mount_kind(const struct plan *plan, const struct path_rule *rule)
{
    const bool shown_by_parent = !layout_must_create(rule->parent);

    if (rule_is_per_process(rule) || rule->type == 0 || rule_makes_terminals(rule))
        return MOUNT_NONE;
    if (rule_hides(rule) && shown_by_parent) {
        const bool holds_cwd = plan_cwd_is_within(plan, rule->path);
        return holds_cwd || paths_lead_through(&plan->paths, rule->path) ? MOUNT_MASK : MOUNT_TOMBSTONE;
    }
    if (rule_hides(rule))
        return MOUNT_NONE;
    if (rule->is_fresh)
        return MOUNT_FRESH;
    /* The monitor answers for a file that is remembered by name, but only the kernel can execute it. */
    if (rule->by_name)
        return !shown_by_parent && (rule->letters & LETTER_X) ? MOUNT_BIND : MOUNT_NONE;
    if (!shown_by_parent || rule->is_pinned || is_narrower(rule))
        return MOUNT_BIND;
    const unsigned differing = rule->mount_flags ^ layout_nearest_mount(rule->parent)->mount_flags;
    return differing & ~(S_ISREG(rule->type) ? MOUNT_ATTR_NODEV : 0U) ? MOUNT_BIND : MOUNT_NONE;
}

/* An inherited descriptor belongs to the host's mounts, and so does all that is opened through it. */
static bool leads_round_view(const struct plan *plan, const struct handed_fd *handed)
{
    if (handed->path == NULL)
        return false;
    if (handed->type == S_IFDIR)
        return plan->has_narrowing && !plan->in_capmode;
    if (handed->type != S_IFREG)
        return plan->mounts_guard_attributes && plan_could_alter(plan, handed);
    const struct path_rule *rule = paths_nearest(&plan->paths, handed->path);
    return plan->has_narrowing && rule != NULL && (excess(rule) & LETTER_W) && !(handed->letters & LETTER_W);
}

bool layout_plan(struct plan *plan)
{
    if (!examine_narrowing(plan) || (plan->has_narrowing && !handed_find_paths(&plan->handed)))
        return false;
    plan->mounts_guard_attributes = mounts_can_guard_attributes(plan);
    FOR_EACH (struct path_rule, rule, plan->paths.rules) {
        rule->mount_flags = mount_flags(plan, rule);
        rule->mount = mount_kind(plan, rule);
    }
    FOR_EACH (struct handed_fd, handed, plan->handed)
        handed->is_reopened = leads_round_view(plan, handed);
    return true;
}

static const char *narrowing_name(const struct path_rule *rule)
{
    if (rule_hides(rule))
        return "hidden inside an unveiled directory";
    if (excess(rule) & LETTER_W)
        return "read-only inside a writable directory";
    return excess(rule) & LETTER_X ? "non-executable inside an executable directory" : "narrower than its directory";
}

/* Its own mode keeps it from running, and the command cannot change that. /etc/os-release leads to one in /usr. */
static bool is_never_executable(const struct path_rule *rule)
{
    struct stat status;

    return !((rule->letters | rule->inherited) & (CHANGES | LETTER_ATTRIBUTES)) && stat(rule->path, &status) == 0 &&
           S_ISREG(status.st_mode) && status.st_nlink == 1 && !(status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH));
}

static bool needs_view(const struct path_rule *rule)
{
    return rule->origin == ORIGIN_USER && is_narrower(rule) && unenforceable(rule) == 0 &&
           !(excess(rule) == LETTER_X && is_never_executable(rule));
}

bool layout_lose_narrowing(struct plan *plan, const char *reason, const char *cure)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (needs_view(rule) && !plan_lose(plan, cure, "%s%scannot make %s %s: %s", SOURCE_PREFIX(rule), rule->spelled,
                                           narrowing_name(rule), reason))
            return false;
    FOR_EACH (const char *const, link, plan->pinned_links)
        if (!plan_lose(plan, cure, "cannot keep the link %s from being replaced: %s", *link, reason))
            return false;
    return true;
}
