#include "monitor/files/standing.h"

#include "base/text.h"
#include "monitor/files/walk.h"

#include <errno.h>
#include <string.h>

/* A rule is for the directory that was there at the launch, and not for another that has taken its name. */
static bool is_stale(const struct request *request, const struct path_rule *rule, const struct location *location)
{
    struct stat now, found;

    if (!S_ISDIR(rule->type) || rule->path[1] == '\0' || rule_is_per_process(rule) || rule->letters == 0 ||
        fstatat(request->monitor->root, rule->path + 1, &now, 0) != 0)
        return false;
    if (!rule->is_fresh || !request->plan->namespaces.mount)
        return !same_file(file_id(&now), rule->own_id);
    /* An inherited descriptor may lie in the host's /tmp, which has the same name as the private one. */
    const int fd =
        location->directory >= 0 && strcmp(location->path, rule->path) != 0 ? location->directory : location->object;
    return fd >= 0 && fstat(fd, &found) == 0 && found.st_dev != now.st_dev;
}

static const struct path_rule *rule_for(const struct request *request, const struct location *location)
{
    const struct path_rule *rule =
        location->path[0] == '/' ? paths_nearest(&request->plan->paths, location->path) : NULL;

    while (rule != NULL &&
           (rule->by_name ? strcmp(rule->path, location->path) != 0 : is_stale(request, rule, location)))
        rule = rule->parent;
    return rule;
}

/* ps brings /proc for the sake of the numbered directories. Each other file that it needs has a rule of its own. */
static bool is_beyond_ps(const struct path_rule *rule, const char *path)
{
    const char *below = path + strlen("/proc/");

    return strcmp(rule->path, "/proc") == 0 && strcmp(path, "/proc") != 0 && !path_within(path, "/proc/self") &&
           (*below < '0' || *below > '9');
}

static void apply_rule(const struct request *request, const struct target *target, const struct location *location,
                       struct standing *standing)
{
    const struct path_rule *rule = rule_for(request, location);

    if (rule == NULL)
        return;
    const bool is_exact = strcmp(rule->path, location->path) == 0;
    standing->is_by_name = rule->by_name;
    standing->is_immovable =
        request->plan->namespaces.mount && ((is_exact && !rule->by_name && rule->mount != MOUNT_NONE) ||
                                            string_list_has(&request->plan->pinned_links, location->path));
    standing->letters = rule->letters;
    standing->waived = is_beyond_ps(rule, location->path) ? 0 : rule->waived;
    /* An unveiled directory's own name belongs to its parent. */
    if (target->is_entry && is_exact && !rule->by_name && !(rule->parent != NULL && (rule->parent->letters & LETTER_C)))
        standing->letters &= ~(letter_set)LETTER_C;
    if (rule->by_name && location->object >= 0 && S_ISDIR(location->status.st_mode))
        standing->letters &= LETTER_C;
}

static bool is_nameless(const struct location *location)
{
    return location->path[0] != '\0' &&
           (location->path[0] != '/' || (starts_with(location->path, "/memfd:") && location->status.st_nlink == 0));
}

static void apply_descriptors(const struct plan *plan, const struct location *location, struct standing *standing)
{
    letter_set letters = is_nameless(location) ? LETTER_R | LETTER_W : 0;

    if (letters != 0)
        standing->letters |= LETTER_ATTRIBUTES;
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (same_file(handed->id, file_id(&location->status)))
            letters |= handed->granted;
    /* In capability mode a descriptor is all the authority there is. */
    if (plan->in_capmode && (letters & LETTER_W) && S_ISREG(location->status.st_mode))
        standing->letters |= LETTER_ATTRIBUTES;
    standing->letters |= letters;
    standing->waived |= letters;
}

/* Capability mode shows the way to the runtime's files only as far as realpath needs it. */
static bool is_on_the_way(const struct plan *plan, const struct target *target, const struct location *location)
{
    if (location->path[0] != '/' || (plan->in_capmode && plan->policy->unveils.count == 0 && target->follows))
        return false;
    if (!plan->in_capmode && plan_cwd_is_within(plan, location->path))
        return true;
    return paths_lead_through(&plan->paths, location->path) || strcmp(location->path, "/proc/self/exe") == 0;
}

struct standing standing_of(const struct request *request, const struct target *target, const struct location *location)
{
    struct standing standing = {0};

    if (location->is_capability)
        return (struct standing){.letters = location->letters, .is_visible = true};
    apply_rule(request, target, location, &standing);
    if (location->object >= 0 && !target->is_entry)
        apply_descriptors(request->plan, location, &standing);
    standing.is_visible = standing.letters != 0 || (target->is_descriptor && target->directory != AT_FDCWD) ||
                          is_on_the_way(request->plan, target, location);
    return standing;
}

int standing_allows(const struct standing *standing, letter_set needed)
{
    if (!standing->is_visible)
        return -ENOENT;
    return needed & ~standing->letters ? -EACCES : 0;
}

bool is_private_to_another_process(struct request *request, struct location *location)
{
    static const char public[][sizeof "oom_score_adj"] = {
        "stat",  "statm",    "status", "cmdline", "comm",      "cgroup",
        "wchan", "loginuid", "limits", "task",    "oom_score", "oom_score_adj",
    };
    uint64_t pid;

    if (location->object < 0 || !is_on_procfs(location->object, &location->status))
        return false;
    name_location(request, location->object, NULL, location);
    const char *name = path_basename(location->path), *below = location->path + strlen("/proc/");
    if (!path_within(location->path, "/proc"))
        return true;
    if (path_within(location->path, "/proc/self"))
        return strcmp(name, "mem") == 0;
    if (strcmp(location->path, "/proc") == 0 || !scan_number(&below, INT_MAX, &pid))
        return false;
    for (size_t i = 0; i < COUNT(public); i++)
        if (strcmp(name, public[i]) == 0)
            return false;
    return !S_ISDIR(location->status.st_mode) || !parse_number(name, INT_MAX, &pid);
}
