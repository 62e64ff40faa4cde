#include "monitor/files/rights.h"

#include "base/text.h"
#include "monitor/files/own_entries.h"
#include "plan/layers.h"
#include "plan/verdict.h"
#include "plan/ways.h"

#include <errno.h>
#include <linux/mount.h>
#include <string.h>

/* For a rule whose own path cannot be searched: climbs from the place that was found. */
static bool lies_in_original(const struct path_rule *rule, const struct location *location)
{
    const bool starts_above = location->directory >= 0 && strcmp(location->path, rule->path) != 0;
    SCOPED int here = fcntl(starts_above ? location->directory : location->object, F_DUPFD_CLOEXEC, 0);

    for (const char *rest = location->path + strlen(rule->path); here >= 0 && !fd_is(here, rule->id); rest++) {
        if ((rest = strchr(rest, '/')) == NULL)
            return false;
        replace_fd(&here, openat(here, "..", O_PATH | O_CLOEXEC));
    }
    return here >= 0;
}

/* A rule gives its letters to the directory that was there at the launch, and not to another that has taken its name.
 */
static bool is_stale(const struct request *request, const struct path_rule *rule, const struct location *location)
{
    const struct plan *plan = request->plan;
    struct stat now, found;

    if (!S_ISDIR(rule->type) || rule->path[1] == '\0' || rule_is_per_process(rule) || layers_share(plan, rule) ||
        (!rule->is_private && !(rule->letters & ~rule_letters_from_above(rule))))
        return false;
    if (fstatat(request->monitor->root, rule->path + 1, &now, 0) != 0)
        return !lies_in_original(rule, location);
    if (!rule->is_private)
        return !same_file(file_id(&now), rule->id);
    /* An inherited descriptor may lie in the host's /tmp, which has the same name as the private one. */
    const int fd =
        location->directory >= 0 && strcmp(location->path, rule->path) != 0 ? location->directory : location->object;
    return fd >= 0 && fstat(fd, &found) == 0 && found.st_dev != now.st_dev;
}

/* What a stale rule takes away stays away. */
static struct verdict current_verdict(const struct request *request, const struct location *location, const char *path)
{
    const struct paths *paths = &request->plan->paths;
    const struct path_rule *rule = path[0] == '/' ? paths_nearest(paths, path) : NULL;
    letter_set kept = ALL_LETTERS;

    /* Where the lookup found neither a file nor a place for one, there is nothing to give. */
    for (; rule != NULL && (location->object >= 0 || location->directory >= 0) && is_stale(request, rule, location);
         rule = rule->parent)
        kept &= rule->is_private ? 0 : rule->letters;
    struct verdict verdict = verdict_under(paths, rule, path);
    verdict.letters &= kept;
    verdict.waived &= kept;
    return verdict;
}

static void apply_sharing(const struct request *request, const char *path, struct rights *rights)
{
    const struct plan *plan = request->plan;
    char entry[PATH_MAX];
    const char *rest = path_first_below(path, rights->rule->path, entry);

    if (rest == NULL) {
        rights->letters &= rights->rule->holds_terminals ? 0 : ~(letter_set)LETTER_ATTRIBUTES;
    } else if (plan->own_tmp != NULL && path_within(path, plan->own_tmp)) {
        rights->kernel = *rest == '\0' ? rights->rule->granted & ~(letter_set)LETTER_C : rights->rule->granted;
    } else {
        *(char *)mempcpy(entry, path, (size_t)(rest - path)) = '\0';
        rights->is_shared_entry = *rest == '\0';
        rights->is_strangers = own_entries_owner(request->monitor, entry) == ENTRY_STRANGERS;
        rights->letters &= rights->is_strangers ? 0 : ~(letter_set)LETTER_X;
    }
    rights->waived &= rights->letters;
}

/* The kernel's name for a file that has lost its own still says where it was. */
static const char *judged_path(const struct location *location, char spare[static PATH_MAX])
{
    static const char mark[] = " (deleted)";
    const size_t length = strlen(location->path);

    if (location->is_by_path || location->object < 0 || length < sizeof mark ||
        strcmp(location->path + length - strlen(mark), mark) != 0)
        return location->path;
    *(char *)mempcpy(spare, location->path, length - strlen(mark)) = '\0';
    return spare;
}

static struct rights apply_rules(const struct request *request, const struct target *target,
                                 const struct location *location)
{
    char spare[PATH_MAX];
    const char *path = judged_path(location, spare);
    const struct verdict verdict = current_verdict(request, location, path);
    const struct path_rule *rule = verdict.rule;
    struct rights rights = {
        .rule = rule, .letters = verdict.letters, .waived = verdict.waived, .is_narrowed = verdict.is_narrowed};

    if (rule == NULL)
        return rights;
    const bool is_exact = strcmp(rule->path, path) == 0;
    const bool is_same_file = location->object >= 0 && same_file(rule->id, file_id(&location->status));
    const bool has_own_rule = S_ISDIR(rule->type) ? !(is_exact && target->is_entry) : is_same_file;
    rights.kernel = has_own_rule ? rule->kernel : rule->parent == NULL ? 0 : rule->parent->kernel;
    rights.is_by_name = rule->by_name && is_exact;
    /* An unveiled directory's own name belongs to its parent. */
    if (target->is_entry && is_exact && !rule->by_name && !(rule->parent != NULL && (rule->parent->letters & LETTER_C)))
        rights.letters &= ~(letter_set)LETTER_C;
    /* A rule for a file does not open a directory that has taken its name. */
    if (is_exact && rule_follows(rule) != 0 && !rule->by_name && location->object >= 0 &&
        S_ISDIR(location->status.st_mode))
        rights.letters &= ~rule_follows(rule);
    if (layers_share(request->plan, rule))
        apply_sharing(request, path, &rights);
    return rights;
}

static bool is_nameless(const struct location *location)
{
    return location->path[0] != '\0' &&
           (location->path[0] != '/' || (starts_with(location->path, "/memfd:") && location->status.st_nlink == 0));
}

static void apply_descriptors(const struct plan *plan, const struct location *location, struct rights *rights)
{
    letter_set letters = is_nameless(location) ? LETTER_R | LETTER_W : 0;

    if (letters != 0)
        rights->letters |= LETTER_ATTRIBUTES | (S_ISREG(location->status.st_mode) && !plan->in_capmode ? LETTER_X : 0U);
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (same_file(handed->id, file_id(&location->status)))
            letters |= handed->granted;
    /* In capability mode a descriptor is all the authority there is. */
    if (plan->in_capmode && (letters & LETTER_W) && S_ISREG(location->status.st_mode))
        rights->letters |= LETTER_ATTRIBUTES;
    rights->letters |= letters;
    rights->waived |= letters;
    rights->kernel |= letters;
}

/* glibc gives up a directory of its search path for good if it cannot stat it. */
static bool holds_library(const struct plan *plan, const char *directory)
{
    char name[NAME_MAX + 1];

    FOR_EACH_BELOW (rule, &plan->paths, directory)
        if (rule->holds_code && S_ISREG(rule->type) && !(rule->letters & LETTER_X) &&
            *path_first_below(rule->path, directory, name) == '\0')
            return true;
    return false;
}

/* Capability mode shows the way to the runtime's files only as far as realpath and the loader need it. */
static bool is_on_the_way(const struct plan *plan, const struct target *target, const struct location *location)
{
    if (location->path[0] != '/')
        return false;
    if (plan->in_capmode && !plan->policy->has_veil && target->follows)
        return holds_library(plan, location->path);
    if (!plan->in_capmode && plan_cwd_is_within(plan, location->path))
        return true;
    return paths_lead_through(&plan->paths, location->path) || strcmp(location->path, "/proc/self/exe") == 0;
}

struct rights rights_at(const struct request *request, const struct target *target, const struct location *location)
{
    struct rights rights = {.letters = location->letters, .is_visible = true};

    if (!location->is_capability)
        rights = apply_rules(request, target, location);
    /* A file that the user hid is reached through its descriptor, and not by its name. */
    if (location->object >= 0 && !target->is_entry &&
        (location->is_capability ? location->directory < 0 : !(rights.is_narrowed && location->is_by_path)))
        apply_descriptors(request->plan, location, &rights);
    rights.is_visible = rights.is_visible || rights.letters != 0 ||
                        (target->is_descriptor && target->directory != AT_FDCWD) ||
                        is_on_the_way(request->plan, target, location);
    return rights;
}

/* Where a mount gives the refusal, so does the monitor, and in the same words. */
int rights_allow(const struct plan *plan, const struct rights *rights, letter_set needed)
{
    const letter_set lacking = needed & ~rights->letters;

    if (!rights->is_visible)
        return -ENOENT;
    if (lacking == 0)
        return 0;
    return plan->namespaces.mount && rights->is_narrowed && (lacking & CHANGING_LETTERS) &&
                   (rights->rule->mount_flags & MOUNT_ATTR_RDONLY)
               ? -EROFS
               : -EACCES;
}

/* The monitor is outside the view, where the kernel would let it remove a mount point. */
bool rights_pin_entry(const struct plan *plan, const struct rights *rights, const struct location *location)
{
    const struct path_rule *rule = rights->rule;

    if (location->object < 0)
        return false;
    if (rule != NULL && rule->parent != NULL && (rule->parent->letters & LETTER_C) &&
        strcmp(rule->path, location->path) == 0 && !rule->by_name &&
        ((plan->namespaces.mount && rule->mount != MOUNT_NONE) || rule->is_private ||
         (rights->is_narrowed && !(rights->letters & LETTER_C))))
        return true;
    return location->path[0] == '/' && !ways_allow_removing(&plan->paths, location->path);
}
