#include "plan/layers.h"

#include "plan/layout.h"

#include <linux/mount.h>
#include <string.h>

bool layers_share(const struct plan *plan, const struct path_rule *rule)
{
    return rule->is_private && (!plan->namespaces.mount || (rule->holds_terminals && rule->mount == MOUNT_NONE));
}

/* Whether its mount lies on an entry of the host's, and so falls off when that is removed or replaced from outside. */
static bool is_detachable(const struct path_rule *rule)
{
    return rule_narrows(rule) && !rule_only_drops_idle_x(rule) && !layout_must_create(rule->parent);
}

/* The letters that the mounts take away here. */
static letter_set stopped_by_mounts(const struct plan *plan, const struct path_rule *rule)
{
    const struct path_rule *above = layout_nearest_mount(rule->parent);
    /* The monitor opens the next file of this name on the host, where no mask hides its directory's letters. */
    const bool leaves_mask = rule_follows(rule) != 0 && above != NULL && above->mount == MOUNT_MASK;

    if (!plan->namespaces.mount || rule->is_led_round || rule_is_per_process(rule) || leaves_mask ||
        (!S_ISDIR(rule->type) && (rule->letters & LETTER_C)))
        return 0;
    /* Only the monitor can keep a name free. unveil(2) remembers a directory as it is, so that needs none. */
    const bool holds_name = !is_detachable(rule) || (S_ISDIR(rule->type) && rule->denied == 0);
    if (rule->letters == 0 && rule_is_users(rule))
        return holds_name && rule->mount != MOUNT_NONE ? WRITTEN_LETTERS : WRITTEN_LETTERS & ~LETTER_C;
    const bool is_read_only = rule->mount_flags & MOUNT_ATTR_RDONLY;
    const bool is_mount_point = !S_ISDIR(rule->type) && rule->mount != MOUNT_NONE;
    /* A read-only mount stops no write to a FIFO or a device, and a directory may hold one. */
    return (rule->mount_flags & MOUNT_ATTR_NOEXEC ? LETTER_X : 0U) |
           (is_read_only && S_ISREG(rule->type) ? LETTER_W : 0U) |
           ((is_read_only || is_mount_point) && holds_name ? LETTER_C : 0U);
}

/* What Landlock would give from above, if nothing were withheld. */
static letter_set offered(const struct plan *plan, const struct path_rule *rule)
{
    letter_set letters = rule->elsewhere;

    while ((rule = rule->parent) != NULL)
        letters |= rule->elsewhere | (layers_share(plan, rule) ? 0 : rule->granted);
    return letters;
}

/* The letters that neither the rule gives nor a mount takes. A stranger's entry in a shared directory has none. */
static letter_set loose_letters(const struct plan *plan, const struct path_rule *rule)
{
    const bool reaches_hosts = layers_share(plan, rule) || (rule->is_private && rule->is_led_round);
    const struct path_rule actual = {.letters = reaches_hosts ? 0 : rule->letters, .inherited = offered(plan, rule)};

    if (rule_only_drops_idle_x(rule))
        return 0;
    return rule_excess(&actual) & ~stopped_by_mounts(plan, rule) & (S_ISSOCK(rule->type) ? LETTER_C : WRITTEN_LETTERS);
}

static void withhold(struct path_rule *from, letter_set letters)
{
    for (; from != NULL; from = from->parent)
        from->withheld |= letters;
}

/* Landlock gives w to a file that is handed over for writing, wherever it lies. */
static bool holds_handed_output(const struct plan *plan, const struct path_rule *rule)
{
    char path[PATH_MAX];

    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == S_IFREG && handed->letters == LETTER_W &&
            (!read_link(AT_FDCWD, fd_link(handed->fd).path, path) || path_within(path, rule->path)))
            return true;
    return false;
}

/* The monitor cannot exec for the command, so Landlock must go on giving x, and with it r. */
static void tighten(struct plan *plan, const struct path_rule *rule, letter_set loose)
{
    const letter_set leaked = offered(plan, rule) & LETTER_X ? loose & (LETTER_R | LETTER_X) : 0;

    /* Behind a read-only mount only a FIFO is at stake. O_EXCL opens none, so unpacking can stay in the kernel. */
    if (loose == LETTER_W && plan->namespaces.mount && S_ISDIR(rule->type) && (rule->mount_flags & MOUNT_ATTR_RDONLY) &&
        !rule->is_led_round && !rule->parent->is_private) {
        plan->layers.leaked |= LETTER_W;
        return;
    }
    plan->layers.leaked |= leaked;
    plan->layers.leaks_both |= (leaked & LETTER_R) && (((rule->letters & LETTER_W) && !layers_share(plan, rule)) ||
                                                       holds_handed_output(plan, rule));
    plan->layers.heard |= loose;
    plan->limits_paths = true;
    plan->layers.narrows |= !plan->namespaces.mount;
    withhold(rule->parent, loose & ~leaked);
}

static bool lose(struct plan *plan, const struct path_rule *rule, const char *what, const char *reason)
{
    return plan_lose(plan, NULL, "%s%scannot %s %s: that needs a monitor, and %s",
                     rule->source != NULL ? rule->source : "", rule->source != NULL ? ": " : "", what, rule->spelled,
                     reason);
}

static bool assign_narrowing(struct plan *plan, const struct path_rule *rule, const char *obstacle)
{
    const letter_set loose = loose_letters(plan, rule);

    if (loose == 0)
        return true;
    if (rule_is_per_process(rule))
        return !rule_narrows(rule) || plan_lose(plan, "narrow all of /proc instead",
                                                "cannot narrow %s: other names lead to the same file", rule->spelled);
    if (obstacle != NULL)
        return !rule_narrows(rule) || lose(plan, rule, "narrow", obstacle);
    tighten(plan, rule, loose);
    return true;
}

/* Whether r on the directory of this file would give nothing new, because all that the view has there is readable. */
static bool can_rule_directory(const struct plan *plan, const struct path_rule *rule, const struct path_rule *previous)
{
    const struct path_rule *mount = layout_nearest_mount(rule->parent);
    char directory[PATH_MAX], before[PATH_MAX];

    if (!plan->namespaces.mount || (mount != NULL && mount->mount != MOUNT_MASK) || rule->by_name)
        return false;
    path_parent(directory, rule->path);
    if (previous != NULL && strcmp(directory, path_parent(before, previous->path)) == 0)
        return previous->rules_directory;
    FOR_EACH_BELOW (other, &plan->paths, directory)
        if (!(other->granted & LETTER_R) || (other->withheld & LETTER_R) || rule_excess(other) & LETTER_R)
            return false;
    return true;
}

/* Landlock's rule stays with the old file. With no monitor to follow the name, that is all that the command gets. */
static bool assign_names(struct plan *plan, const char *obstacle)
{
    const struct path_rule *previous = NULL;

    FOR_EACH (struct path_rule, rule, plan->paths.rules) {
        if (rule->by_name && obstacle != NULL && !lose(plan, rule, "remember the name", obstacle))
            return false;
        if (obstacle != NULL || !(plan->limits_paths || plan->is_pledged))
            continue;
        letter_set followed = rule_follows(rule) & rule->granted & ~(letter_set)LETTER_X;
        if (S_ISSOCK(rule->type) && !rule->by_name)
            followed = 0;
        if ((followed & LETTER_R) && !rule->by_name) {
            rule->rules_directory = can_rule_directory(plan, rule, previous);
            previous = rule;
        }
        plan->layers.heard |=
            rule->by_name ? rule->granted & ~(letter_set)LETTER_X : followed & ~(rule->rules_directory ? LETTER_R : 0U);
        rule->is_kept =
            plan->namespaces.mount && !rule_is_per_process(rule) &&
            (is_detachable(rule) || rule->by_name || (rule_follows(rule) != 0 && layout_must_create(rule->parent)));
        plan->layers.keeps_mounts |= rule->is_kept;
    }
    return true;
}

/* Only the monitor can tell a link that a rule passes from its neighbours, which may be removed. */
static bool assign_links(struct plan *plan, const char *obstacle)
{
    FOR_EACH (const struct way, way, plan->paths.ways) {
        const struct path_rule *holder = way->is_link ? paths_nearest(&plan->paths, way->path) : NULL;
        if (holder == NULL)
            continue;
        if (obstacle != NULL)
            return plan_lose(plan, NULL, "cannot keep the link %s from being replaced: that needs a monitor, and %s",
                             way->path, obstacle);
        plan->layers.heard |= LETTER_C;
        withhold(&plan->paths.rules.items[holder - plan->paths.rules.items], LETTER_C);
    }
    return true;
}

static bool assign_shared(struct plan *plan, const struct path_rule *rule, const char *obstacle)
{
    if (!layers_share(plan, rule) || rule->letters == 0)
        return true;
    if (obstacle != NULL)
        return rule->holds_terminals || lose(plan, rule, "make a private", obstacle);
    plan->layers.heard |= rule->holds_terminals ? LETTER_W : LETTER_R | LETTER_W | LETTER_C;
    plan->layers.shares_terminals |= rule->holds_terminals;
    if (!rule->holds_terminals)
        plan->layers.shares_private = plan->layers.narrows = plan->layers.hides_entries = plan->limits_paths = true;
    return true;
}

letter_set layers_landlock_letters(const struct plan *plan, const struct path_rule *rule)
{
    if (layers_share(plan, rule) || rule->type == 0)
        return 0;
    /* Of a file that is remembered by name, the kernel needs to know only that it may run. */
    return rule->granted & ~rule->withheld & (rule->by_name ? LETTER_X : ALL_LETTERS);
}

bool layers_assign(struct plan *plan, const char *obstacle)
{
    if (plan->is_learning)
        return true;
    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        if (!assign_shared(plan, rule, obstacle) || !assign_narrowing(plan, rule, obstacle))
            return false;
        plan->layers.hides_entries |= rule_hides(rule) && rule->parent != NULL && (rule->parent->letters & LETTER_R);
    }
    if (!assign_links(plan, obstacle) || !assign_names(plan, obstacle))
        return false;
    FOR_EACH (struct path_rule, rule, plan->paths.rules) {
        rule->kernel = layers_landlock_letters(plan, rule) | (rule->parent == NULL ? 0 : rule->parent->kernel);
        plan->layers.leaks_unnamed |= obstacle == NULL && S_ISDIR(rule->type) && !rule->holds_terminals &&
                                      (rule->kernel & rule->letters & LETTER_W) && !(rule->letters & LETTER_C);
    }
    return true;
}

const char *layers_name(const struct plan *plan, const struct path_rule *rule)
{
    if (layers_share(plan, rule) || rule->by_name || loose_letters(plan, rule) != 0)
        return "monitor";
    return plan->namespaces.mount && (rule->is_private || rule_narrows(rule)) ? "mount" : "landlock";
}
