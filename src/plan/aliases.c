#include "plan/aliases.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct mount {
    const char *device;
    const char *root; /* the directory of its file system that it shows */
    const char *point;
};
typedef LIST(struct mount) mount_list;

/* The kernel writes blanks and backslashes as \ooo. */
static const char *unescape(const char *field)
{
    char *text = field == NULL ? NULL : arena_string(field), *end = text;

    while (text != NULL && *field != '\0') {
        const bool is_escape = field[0] == '\\' && strspn(field + 1, "01234567") >= 3;
        *end++ = (char)(is_escape ? (field[1] - '0') << 6 | (field[2] - '0') << 3 | (field[3] - '0') : *field);
        field += is_escape ? 4 : 1;
    }
    if (text != NULL)
        *end = '\0';
    return text;
}

/* A line starts "ID PARENT DEVICE ROOT POINT". */
static bool add_mount(mount_list *mounts, char *line)
{
    const char *fields[5];

    for (size_t i = 0; i < COUNT(fields); i++)
        fields[i] = strsep(&line, " ");
    const struct mount mount = {unescape(fields[2]), unescape(fields[3]), unescape(fields[4])};
    return mount.device != NULL && mount.root != NULL && mount.point != NULL && APPEND(*mounts, mount);
}

static bool read_mounts(mount_list *mounts)
{
    FILE *file = fopen("/proc/self/mountinfo", "re");
    char *line = NULL;
    size_t size = 0;
    bool is_read = file != NULL;

    while (is_read && getline(&line, &size, file) > 0)
        is_read = add_mount(mounts, line);
    free(line);
    if (file != NULL) {
        is_read = is_read && feof(file);
        (void)fclose(file);
    }
    return is_read;
}

static const struct mount *mount_holding(const mount_list *mounts, const char *path)
{
    const struct mount *nearest = NULL;

    FOR_EACH (const struct mount, mount, *mounts)
        if (path_within(path, mount->point) && (nearest == NULL || strlen(mount->point) >= strlen(nearest->point)))
            nearest = mount;
    return nearest;
}

/* Puts another directory in place of the one that a path starts with. */
static bool move_path(char out[static PATH_MAX], const char *path, const char *from, const char *to)
{
    const char *rest = path + strlen(from);

    rest += *rest == '/';
    return *rest == '\0' ? snprintf(out, PATH_MAX, "%s", to) < PATH_MAX : path_join(out, to, rest);
}

struct search {
    const struct plan *plan;
    mount_list mounts;
    struct paths found;
};

static bool add_alias(struct search *search, const struct path_rule *rule, const struct mount *mount, const char *inner)
{
    const bool shows_all = path_within(inner, mount->root);
    struct resolved alias;

    if ((!shows_all && !path_within(mount->root, inner)) ||
        !move_path(alias.path, shows_all ? inner : mount->root, mount->root, mount->point))
        return true;
    const struct path_rule *there = paths_nearest(&search->plan->paths, alias.path);
    if (path_within(alias.path, rule->path) || mount_holding(&search->mounts, alias.path) != mount || there == NULL ||
        there->letters == 0 || (there->origin == ORIGIN_USER && strcmp(there->path, alias.path) == 0))
        return true;
    if (lstat(alias.path, &alias.status) != 0)
        alias.status.st_mode = 0;
    return paths_put(&search->found,
                     (struct path_rule){.spelled = rule->spelled,
                                        .source = rule->source,
                                        .origin = ORIGIN_RESTRICTION,
                                        .denied = ALL_LETTERS & ~rule->letters,
                                        .elsewhere = rule->inherited,
                                        .is_pattern = rule->is_pattern && shows_all},
                     &alias);
}

static bool find_aliases(struct search *search, const struct path_rule *rule)
{
    const struct mount *own = mount_holding(&search->mounts, rule->path);
    char inner[PATH_MAX];

    if (own == NULL || !move_path(inner, rule->path, own->point, own->root))
        return true;
    FOR_EACH (const struct mount, mount, search->mounts)
        if (mount != own && strcmp(mount->device, own->device) == 0 && !add_alias(search, rule, mount, inner))
            return false;
    return true;
}

bool aliases_add(struct plan *plan)
{
    struct search search = {.plan = plan};

    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        if (!rule_narrows(rule) || rule->parent->is_private || rule_only_drops_idle_x(rule))
            continue;
        if (search.mounts.count == 0 && !read_mounts(&search.mounts))
            return plan_lose(plan, NULL, "cannot find other names of %s, because /proc cannot be read", rule->spelled);
        if (!find_aliases(&search, rule))
            return false;
    }
    FOR_EACH (const struct path_rule, alias, search.found.rules)
        if (!APPEND(plan->paths.rules, *alias))
            return false;
    return search.found.rules.count == 0 || paths_link(&plan->paths, plan->promises);
}
