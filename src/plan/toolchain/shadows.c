#include "plan/toolchain/shadows.h"

#include "base/quote.h"
#include "plan/environment.h"
#include "plan/toolchain/sight.h"
#include "plan/toolchain/virtual_env.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_NAMED = 3,  /* programs in one warning */
    MOST_READ = 4096 /* entries of one directory */
};

struct entry {
    const char *spelled, *canonical;
    bool is_visible;
};
typedef LIST(struct entry) entry_list;

/* Each directory once, as /bin and /usr/bin are often the same. */
static bool add_entry(const struct plan *plan, entry_list *entries, const char *spelled)
{
    struct resolved real;
    const bool is_visible = sight_letters(plan, spelled, &real) & LETTER_X;

    if (!S_ISDIR(real.status.st_mode))
        return true;
    FOR_EACH (const struct entry, earlier, *entries)
        if (earlier->is_visible >= is_visible && strcmp(earlier->canonical, real.path) == 0)
            return true;
    const struct entry entry = {spelled, arena_string(real.path), is_visible};
    return entry.canonical != NULL && APPEND(*entries, entry);
}

static bool has_program(const struct entry *entry, const char *name, char path[static PATH_MAX], struct stat *status)
{
    return path_join(path, entry->spelled, name) && stat(path, status) == 0 && S_ISREG(status->st_mode) &&
           (status->st_mode & (S_IXUSR | S_IXGRP | S_IXOTH));
}

/* Whether a search for the name ends in the hidden entry when bare, and at another file when confined. */
static bool is_swapped(const struct plan *plan, const entry_list *entries, const struct entry *hidden, const char *name)
{
    const struct entry *other = hidden + 1, *end = entries->items + entries->count;
    struct stat meant, instead;
    struct resolved real;
    char path[PATH_MAX];

    while (other < end && !(other->is_visible && has_program(other, name, path, &instead)))
        other++;
    if (other == end || !has_program(hidden, name, path, &meant) || same_file(file_id(&meant), file_id(&instead)) ||
        (sight_letters(plan, path, &real) & LETTER_X))
        return false;
    for (other = entries->items; other < hidden; other++)
        if (has_program(other, name, path, &instead))
            return false;
    return true;
}

static int compare_lengths(const void *left, const void *right)
{
    const char *a = *(const char *const *)left, *b = *(const char *const *)right;

    return strlen(a) != strlen(b) ? (strlen(a) < strlen(b) ? -1 : 1) : strcmp(a, b);
}

/* The shortest first: python3 tells more than python3.11-config. */
static bool list_names(const char *path, string_list *names)
{
    DIR *directory = opendir(path);
    bool succeeded = true;

    if (directory == NULL)
        return true;
    for (const struct dirent *file; succeeded && names->count < MOST_READ && (file = readdir(directory)) != NULL;) {
        const char *name = arena_string(file->d_name);
        succeeded = name != NULL && (file->d_type == DT_DIR || APPEND(*names, name));
    }
    closedir(directory);
    if (names->count > 1)
        qsort(names->items, names->count, sizeof *names->items, compare_lengths);
    return succeeded;
}

static const char *rule_for(const char *directory)
{
    const char *word = quoted(directory);

    return word == NULL ? NULL : ARENA_JOIN("--unveil ", word, ":rx");
}

/* A version manager's shims run what lies beside them, and the programs in a bin need its lib. NULL after fail(). */
static const char *rules_for(const struct plan *plan, const char *directory)
{
    const char *name = path_basename(directory);
    const int parent = (int)(name - directory) - 1;
    struct resolved real;

    if (parent > 0 && strcmp(name, "shims") == 0)
        return rule_for(arena_copy(directory, (size_t)parent));
    const char *lib = arena_format("%.*slib", parent + 1, directory);
    const char *first = rule_for(directory), *second = rule_for(lib);
    if (first == NULL || second == NULL)
        return NULL;
    if (strcmp(name, "bin") == 0 && !(sight_letters(plan, lib, &real) & LETTER_R) && S_ISDIR(real.status.st_mode))
        return ARENA_JOIN(first, " ", second);
    return first;
}

static bool warn_about(struct plan *plan, const entry_list *entries, const struct entry *hidden)
{
    char named[MOST_NAMED * (NAME_MAX + sizeof ", ")] = "";
    string_list names = {0};
    size_t count = 0;

    if (!list_names(hidden->spelled, &names))
        return false;
    for (size_t i = 0; i < names.count && count <= MOST_NAMED; i++)
        if (is_swapped(plan, entries, hidden, names.items[i]) && count++ < MOST_NAMED)
            (void)snprintf(strchr(named, '\0'), sizeof named - strlen(named), "%s%s", count > 1 ? ", " : "",
                           names.items[i]);
    if (count == 0)
        return true;
    const char *rules = rules_for(plan, hidden->spelled);
    return rules != NULL && plan_warn(plan, "the veil closes %s, so PATH leads to another %s%s; add %s",
                                      hidden->spelled, named, count > MOST_NAMED ? " and more" : "", rules);
}

static bool check_search_path(struct plan *plan)
{
    const char *variable = environment_get(&plan->environment, "PATH");
    char *rest = variable == NULL ? NULL : arena_string(variable);
    entry_list entries = {0};

    if (rest == NULL)
        return variable == NULL;
    for (const char *spelled; (spelled = strsep(&rest, ":")) != NULL;)
        if (!add_entry(plan, &entries, spelled[0] == '\0' ? "." : spelled))
            return false;
    while (entries.count > 0 && !entries.items[entries.count - 1].is_visible)
        entries.count--;
    FOR_EACH (const struct entry, entry, entries)
        if (!(entry->is_visible ? virtual_env_warn(plan, entry->spelled) : warn_about(plan, &entries, entry)))
            return false;
    return true;
}

/* Without a rule of the user's that gives x, the search could end nowhere else. */
static bool runs_other_programs(const struct plan *plan)
{
    if (!plan_holds(plan, P(EXEC)))
        return false;
    FOR_EACH (const struct unveil, unveil, plan->policy->unveils)
        if (unveil->letters & LETTER_X)
            return true;
    return false;
}

/* The command itself is found as it would be bare. It is the programs that it starts that can be swapped. */
bool shadows_warn(struct plan *plan)
{
    if (!plan->limits_paths || plan->policy->quiet)
        return true;
    if (!virtual_env_warn_for_command(plan))
        return false;
    if (plan->is_veiled ? !runs_other_programs(plan) : !plan_holds(plan, P(EXEC)))
        return true;
    return check_search_path(plan) && virtual_env_warn(plan, ".venv/bin") && virtual_env_warn(plan, "venv/bin");
}
