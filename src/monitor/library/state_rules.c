#include "monitor/library/state_rules.h"

#include "monitor/files/walk.h"
#include "plan/grants.h"

#include <string.h>

static bool add_grant(struct plan *plan, const char *path, enum origin origin, letter_set letters)
{
    const struct path_rule rule = {.spelled = path, .origin = origin, .letters = letters, .waived = letters};

    return paths_add(&plan->paths, NULL, rule, true);
}

static bool add_loaded(const struct veil_entry *entry, struct paths *paths)
{
    struct resolved file = {.status = {.st_mode = S_IFREG, .st_dev = entry->id.device, .st_ino = entry->id.inode}};
    const struct path_rule rule = {
        .spelled = arena_string(entry->name), .origin = ORIGIN_RUNTIME, .letters = LETTER_R, .waived = LETTER_R};

    memcpy(file.path, entry->name, strlen(entry->name) + 1);
    return rule.spelled != NULL && paths_put(paths, rule, &file);
}

static bool is_for_loader(const struct grant *grant)
{
    return grant->holds_code || strncmp(grant->path, "/etc/ld", strlen("/etc/ld")) == 0 ||
           strcmp(grant->path, "/etc/alternatives") == 0;
}

/* A program that is running has its libraries, unless a lookup of a user or a host loads another. */
static bool gets_runtime_grant(const struct terms *terms, const struct grant *grant)
{
    if (terms->has_started || !terms_limit_paths(terms))
        return true;
    if (terms->in_capmode || terms->promises == NO_PLEDGE)
        return false;
    return !is_for_loader(grant) || (terms->promises & (P(DNS) | P(GETPW)));
}

static bool gets_promised_grant(const struct terms *terms, const struct grant *grant)
{
    const bool is_wide = (grant->letters & LETTER_C) || strcmp(grant->path, "/proc") == 0;

    return terms->promises != NO_PLEDGE && (terms->promises & grant->promises) && !terms->in_capmode &&
           !(is_wide && terms->was_locked_unpledged);
}

static bool add_grants(const struct terms *terms, struct plan *plan)
{
    for (const struct grant *grant = standing_grants; grant < standing_grants + standing_grant_count; grant++) {
        const bool is_runtime = grant->promises == 0;
        if ((is_runtime ? gets_runtime_grant(terms, grant) : gets_promised_grant(terms, grant)) &&
            !add_grant(plan, grant->path, is_runtime ? ORIGIN_RUNTIME : ORIGIN_PROMISE, grant->letters))
            return false;
    }
    for (const struct veil_entry *entry = terms->loaded; entry != NULL; entry = entry->previous)
        if (!add_loaded(entry, &plan->paths))
            return false;
    /* setlocale and syslog, which stdio covers. */
    return terms->veil == NULL || !plan->is_pledged || terms->in_capmode ||
           (add_grant(plan, "/usr/lib/locale", ORIGIN_RUNTIME, LETTER_R) &&
            paths_add(&plan->paths, NULL,
                      (struct path_rule){.spelled = "/dev/log", .origin = ORIGIN_SERVICE, .letters = LETTER_W}, true));
}

static bool note_whereabouts(struct veil_places *places, int directory, const char *path)
{
    FOR_EACH (const struct whereabouts, known, places->directories)
        if (known->directory == directory)
            return true;
    const struct whereabouts place = {directory, arena_string(path)};
    return place.path != NULL && APPEND(places->directories, place);
}

/* A directory that was removed takes its rules with it. A name stands for a file, whatever is there now. */
static bool add_unveiled(const struct monitor *monitor, const struct veil_entry *entry, struct plan *plan,
                         struct veil_places *places)
{
    struct resolved place = {0};

    if (!path_of(monitor, entry->directory, place.path) || fstat(entry->directory, &place.status) != 0 ||
        !note_whereabouts(places, entry->directory, place.path))
        return false;
    if (place.status.st_nlink == 0 || place.path[0] != '/')
        return true;
    if (entry->name[0] != '\0') {
        place.status = (struct stat){.st_mode = S_IFREG};
        if (!path_join(place.path, place.path, entry->name))
            return false;
    }
    FOR_EACH (struct path_rule, later, plan->paths.rules)
        if (strcmp(later->path, place.path) == 0)
            return true;
    const struct path_rule rule = {.spelled = arena_string(place.path), .letters = entry->letters};
    return rule.spelled != NULL && paths_put(&plan->paths, rule, &place);
}

static bool add_link(const struct veil_entry *entry, struct paths *paths)
{
    const struct waypoint point = {arena_string(entry->name), NULL};

    return point.path != NULL && APPEND(paths->trail.waypoints, point);
}

static bool add_veil(const struct monitor *monitor, const struct terms *terms, struct plan *plan,
                     struct veil_places *places)
{
    if (terms->veil == NULL)
        return paths_add(&plan->paths, NULL,
                         (struct path_rule){.spelled = "/", .origin = ORIGIN_NO_VEIL, .letters = ALL_LETTERS}, false);
    for (const struct veil_entry *entry = terms->veil; entry != NULL; entry = entry->previous)
        if (!(entry->kind == ENTRY_LINK ? add_link(entry, &plan->paths) : add_unveiled(monitor, entry, plan, places)))
            return false;
    return true;
}

static void adjust(const struct monitor *monitor, struct path_rule *rule)
{
    struct stat status;

    /* c on a directory covers its own removal. */
    rule->by_name |= rule->origin == ORIGIN_USER && S_ISDIR(rule->type) && (rule->letters & LETTER_C);
    /* The grants were found on the host, and a view may have a /tmp of its own. */
    if (monitor->plan->namespaces.mount && rule->origin != ORIGIN_USER &&
        fstatat(monitor->root, rule->path + 1, &status, 0) == 0)
        rule->id = file_id(&status);
}

bool state_rules_add(const struct monitor *monitor, const struct terms *terms, struct plan *plan,
                     struct veil_places *places)
{
    if (!add_veil(monitor, terms, plan, places) || (!terms_are_free(terms) && !add_grants(terms, plan)) ||
        !paths_link(&plan->paths, plan->promises))
        return false;
    FOR_EACH (struct path_rule, rule, plan->paths.rules) {
        adjust(monitor, rule);
        places->narrows |= rule_narrows(rule);
    }
    return true;
}
