#include "plan/restrictions.h"

#include "plan/outputs.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

static const char pattern_characters[] = "*?[";

static bool fail_to_restrict(const struct path_rule *rule)
{
    return fail_errno(rule->denied == ALL_LETTERS ? "cannot hide %s" : "cannot make %s read-only", rule->spelled);
}

/* An editor replaces a link by a file, so the rule is for the link's own name as well as for where it leads. */
static bool add_entry(struct plan *plan, struct path_rule rule, const char *directory, const char *name)
{
    struct resolved entry, target;

    if (!path_join(entry.path, directory, name))
        return fail_to_restrict(&rule);
    const bool is_link = lstat(path_from(plan->cwd, entry.path), &entry.status) == 0 && S_ISLNK(entry.status.st_mode);
    if (is_link && !paths_put(&plan->paths, rule, &entry))
        return false;
    if (!paths_trace(&plan->paths, plan->cwd, entry.path, &target))
        return (is_link && errno == ELOOP) || fail_to_restrict(&rule);
    return target.nameless || paths_put(&plan->paths, rule, &target);
}

static bool add_matches(struct plan *plan, struct path_rule rule, const char *directory, const char *pattern)
{
    DIR *entries = opendir(path_from(plan->cwd, directory));
    struct resolved later = {0};
    bool added = true;

    if (entries == NULL && errno != ENOENT && errno != ENOTDIR)
        return fail_to_restrict(&rule);
    for (const struct dirent *entry; added && entries != NULL && (errno = 0, entry = readdir(entries)) != NULL;) {
        const char *name = entry->d_name;
        if (!path_is_dots(name) && (strcmp(pattern, name) == 0 || fnmatch(pattern, name, 0) == 0))
            added = add_entry(plan, rule, directory, name);
    }
    added = added && (entries == NULL || errno == 0 || fail_to_restrict(&rule));
    if (entries != NULL)
        closedir(entries);
    rule.is_pattern = true;
    return added && (path_join(later.path, directory, pattern) || fail_to_restrict(&rule)) &&
           paths_put(&plan->paths, rule, &later);
}

/* Cuts off the last component, and gives the directory. */
static const char *split(char *path, const char **name)
{
    size_t length = strlen(path);

    while (length > 1 && (path[length - 1] == '/' || (path[length - 1] == '.' && path[length - 2] == '/')))
        path[--length] = '\0';
    char *slash = strrchr(path, '/');
    *name = slash == NULL ? path : slash + 1;
    if (slash == NULL || slash == path)
        return slash == NULL ? "." : "/";
    *slash = '\0';
    return path;
}

/* A path need not exist, so a slip in one would pass unnoticed. */
static bool looks_like_slip(const char *name)
{
    const char *colon = strrchr(name, ':'), *brace = strchr(name, '{');

    return (colon != NULL && colon[1 + strspn(colon + 1, "rwxc")] == '\0') ||
           (brace != NULL && strchr(brace, ',') != NULL);
}

/* Paths with commas between them, of which one is there or starts like a pattern. */
static bool looks_like_list(const char *path)
{
    char *rest = strchr(path, ',') == NULL ? NULL : arena_string(path);
    struct stat status;

    for (const char *piece; (piece = strsep(&rest, ",")) != NULL;)
        if (strstr(path, ",*") != NULL || (path_basename(piece)[0] != '\0' && lstat(piece, &status) == 0))
            return strchr(path, '[') == NULL;
    return false;
}

static bool add_reading(struct plan *plan, const struct restriction *restriction, const char *reading)
{
    const struct path_rule rule = {.spelled = restriction->path,
                                   .source = restriction->source,
                                   .origin = ORIGIN_RESTRICTION,
                                   .denied = restriction->denied};
    char *path = arena_string(reading);
    struct resolved directory;
    const char *name;

    if (path == NULL)
        return false;
    const char *spelled = split(path, &name);
    if (!paths_trace(&plan->paths, plan->cwd, spelled, &directory))
        return fail_to_restrict(&rule);
    if (directory.status.st_mode == 0 && strpbrk(spelled, pattern_characters) != NULL)
        return fail("%s: only the last part of a path can be a pattern", restriction->path);
    const bool may_be_list = directory.status.st_mode == 0 || strchr(name, ',') != NULL;
    if ((looks_like_slip(name) || (may_be_list && looks_like_list(reading))) &&
        restriction->source != output_log_source && access(reading, F_OK) != 0)
        return fail("%s does not exist: write one path, without letters, braces or commas", restriction->path);
    if (strpbrk(name, pattern_characters) != NULL)
        return add_matches(plan, rule, directory.path, name);
    return add_entry(plan, rule, directory.path, name);
}

/*
 * No shell expands the ~ in --hide=~/key. Taken as a name, it would leave the key open without a word. The command can
 * make a directory of that name, so where there is one, both are covered.
 */
static bool add(struct plan *plan, const struct restriction *restriction)
{
    const char *path = restriction->path, *home = getenv("HOME");
    const size_t length = strcspn(path, "/");

    if (path[0] != '~' || (length > 1 && path[length] == '\0'))
        return add_reading(plan, restriction, path);
    const char *first = arena_copy(path, length);
    const bool is_name = first != NULL && access(first, F_OK) == 0;
    if (first == NULL || (is_name && !add_reading(plan, restriction, path)))
        return false;
    if (length > 1 || home == NULL || home[0] != '/')
        return is_name || fail("cannot tell which directory \"%s\" is in %s: write it out", first, path);
    const char *in_home = ARENA_JOIN(home, path + 1);
    return in_home != NULL && add_reading(plan, restriction, in_home);
}

bool restrictions_add(struct plan *plan)
{
    FOR_EACH (const struct restriction, restriction, plan->policy->restrictions)
        if (!add(plan, restriction))
            return error_blame(restriction->source);
    return true;
}
