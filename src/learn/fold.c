/* Three walks over the tree: names that come and go move up to a directory, crowds are folded, rules are listed. */
#include "learn/fold.h"

#include "base/text.h"
#include "plan/grants.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    SCRATCH = LETTER_R | LETTER_W | LETTER_C,
    LETTER_KINDS = 4
};

/* How many rules with one letter it takes for their directory to get it. */
enum {
    CROWD = 8,
    CROWD_IN_USR = 3,
    CROWD_OF_NEW_FILES = 3,
    CROWD_IN_ETC = 32,
    CROWD_IN_BROAD = 500
};

struct folder {
    struct record *record;
    learnt_rules *rules;
    char home[PATH_MAX];
    char path[2 * PATH_MAX]; /* of the node that is being visited */
};

static size_t enter(struct folder *folder, const struct node *node)
{
    const size_t length = strlen(folder->path);

    memcpy(stpcpy(folder->path + length, length == 1 ? "" : "/"), node->name, strlen(node->name) + 1);
    return length;
}

/* A directory that holds much more than one program's business. */
static bool is_broad(const struct folder *folder)
{
    static const char *const in_home[] = {".config", ".local", ".local/share", ".cache", ".ssh"};
    const char *path = folder->path;

    if (strchr(path + 1, '/') == NULL || path_within(folder->home, path) || strcmp(path, "/var/tmp") == 0 ||
        strcmp(path, "/var/lib") == 0 || (starts_with(path, "/home/") && strchr(path + strlen("/home/"), '/') == NULL))
        return true;
    for (size_t i = 0; i < COUNT(in_home); i++)
        if (path_within(path, folder->home) && strcmp(path + strlen(folder->home) + 1, in_home[i]) == 0)
            return true;
    return false;
}

static bool exists(const struct folder *folder)
{
    struct stat status;

    return lstat(path_from(folder->record->plan->cwd, folder->path), &status) == 0;
}

/* Holds what mkstemp or a process id would put there. */
static bool looks_random(const char *name)
{
    size_t run = 0, digits = 0, odd = 0;

    for (; *name != '\0'; name++) {
        const int character = (unsigned char)*name;
        odd = isalnum(character) ? odd + (isdigit(character) || isupper(character)) : 0;
        run = isalnum(character) ? run + 1 : 0;
        digits = isdigit(character) ? digits + 1 : 0;
        if (digits >= 3 || (run >= 6 && odd > 0))
            return true;
    }
    return false;
}

/* Takes the letters from a node and from all below it. */
static letter_set strip(struct node *node)
{
    letter_set letters = node->letters;

    node->letters = 0;
    node->marks &= ~(unsigned)(MARK_SEEN | MARK_ENTERED);
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling)
        letters |= strip(child);
    return letters;
}

/* Why a name that came or went cannot have a rule of its own, or NULL. */
static const char *why_hoisted(const struct folder *folder, const struct node *node, bool in_broad)
{
    const bool is_made = node->marks & MARK_MADE, is_gone = !exists(folder);

    if (is_made && (is_gone || (node->marks & MARK_EXCLUSIVE)) && looks_random(node->name))
        return "Temporary files.";
    if (is_made && is_gone && !in_broad)
        return "Temporary files.";
    if (node->marks & MARK_DIRECTORY)
        return in_broad && !is_gone && !path_within(folder->path, "/tmp") ? NULL
                                                                          : "Directories were made or removed here.";
    if ((node->letters & LETTER_X) || (node->marks & MARK_LINK))
        return "Programs or links were made here.";
    return NULL;
}

static void hoist_into(struct node *directory, struct node *child, const char *why)
{
    directory->letters |= strip(child) | SCRATCH;
    if (directory->why == NULL)
        directory->why = why;
}

static bool comes_or_goes(const struct node *node)
{
    return (node->letters & LETTER_C) && (node->why == NULL || (node->marks & MARK_MADE));
}

static void hoist(struct folder *folder, struct node *directory)
{
    const bool in_broad = is_broad(folder);
    size_t named = 0;

    for (struct node *child = directory->first_child; child != NULL; child = child->next_sibling) {
        const size_t length = enter(folder, child);
        const bool changes = comes_or_goes(child);
        const char *why = changes ? why_hoisted(folder, child, in_broad) : NULL;
        if (why != NULL)
            hoist_into(directory, child, why);
        else if (changes)
            child->letters |= strip(child) | SCRATCH;
        else if (child->first_child != NULL)
            hoist(folder, child);
        named += changes && why == NULL;
        folder->path[length] = '\0';
    }
    if (named >= (in_broad ? CROWD_IN_BROAD : CROWD_OF_NEW_FILES) && directory->why == NULL) {
        directory->letters |= SCRATCH;
        directory->why = "Files were made or removed here.";
    }
    if ((directory->marks & MARK_ONE_RULE) && !in_broad) {
        directory->letters = strip(directory) | SCRATCH;
        directory->why = "Files were moved between its subdirectories.";
    }
}

struct tally {
    size_t rules[LETTER_KINDS];
};

static size_t crowd_size(const struct folder *folder, letter_set letter)
{
    if (is_broad(folder))
        return strcmp(folder->path, "/etc") == 0 && letter == LETTER_R ? CROWD_IN_ETC : CROWD_IN_BROAD;
    const bool is_public = path_within(folder->path, "/usr") || path_within(folder->path, "/sys");
    return is_public && letter == LETTER_R && strcmp(path_basename(folder->path), "bin") != 0 ? CROWD_IN_USR : CROWD;
}

static bool holds_cwd(const struct folder *folder)
{
    return folder->record->plan->cwd != NULL && path_within(folder->record->plan->cwd, folder->path);
}

/* What was only looked at must be there again, and r is the least that shows it. The way to a rule is there anyway. */
static void show_if_seen(const struct folder *folder, struct node *node, bool leads_to_rule)
{
    const bool is_home = path_within(folder->home, folder->path);

    if (!(node->marks & MARK_SEEN) || node->letters != 0)
        return;
    if ((node->marks & MARK_DIRECTORY) &&
        (leads_to_rule || holds_cwd(folder) || paths_lead_through(&folder->record->plan->paths, folder->path) ||
         (is_broad(folder) && (is_home || !(node->marks & MARK_ENTERED)))))
        return;
    node->letters = LETTER_R;
}

/* A rule cannot name each process's own files in /proc. */
static void fold_proc(struct node *proc)
{
    for (struct node *child = proc->first_child; child != NULL; child = child->next_sibling) {
        if (strcmp(child->name, "self") == 0 || isdigit((unsigned char)child->name[0])) {
            proc->letters |= (strip(child) & LETTER_W) | LETTER_R;
            proc->why = "Processes read about themselves or about others.";
        }
    }
}

static struct tally fold(struct folder *folder, struct node *node)
{
    struct tally tally = {0}, branches = {0};
    bool leads_to_rule = false;

    if (strcmp(folder->path, "/proc") == 0)
        fold_proc(node);
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        const size_t length = enter(folder, child);
        const struct tally below = fold(folder, child);
        folder->path[length] = '\0';
        for (size_t i = 0; i < LETTER_KINDS; i++) {
            tally.rules[i] += below.rules[i];
            branches.rules[i] += below.rules[i] > 0;
            leads_to_rule |= below.rules[i] > 0;
        }
    }
    show_if_seen(folder, node, leads_to_rule);
    for (size_t i = 0; i < LETTER_KINDS; i++) {
        const letter_set letter = 1U << i;
        const size_t count = is_broad(folder) ? branches.rules[i] : tally.rules[i];
        if (branches.rules[i] > 1 && count >= crowd_size(folder, letter))
            node->letters |= letter;
        if (node->letters & letter)
            tally.rules[i] = 1;
    }
    return tally;
}

static letter_set letters_given(const struct folder *folder)
{
    const struct path_rule *rule = paths_nearest(&folder->record->plan->paths, folder->path);
    letter_set letters = rule == NULL ? 0 : rule->letters & WRITTEN_LETTERS;

    for (size_t i = 0; i < standing_grant_count; i++)
        if ((standing_grants[i].promises & folder->record->promises) &&
            path_within(folder->path, standing_grants[i].path))
            letters |= standing_grants[i].letters & WRITTEN_LETTERS;
    return letters;
}

static const char *why_granted(const struct node *node, letter_set added)
{
    if (node->why != NULL || !(added & (LETTER_W | LETTER_C)))
        return node->why;
    return added & LETTER_C ? "Made, replaced or removed by the run." : "Changed by the run.";
}

static bool list(struct folder *folder, const struct node *node, letter_set above)
{
    const letter_set given = node->letters == 0 ? 0 : letters_given(folder), added = node->letters & ~above & ~given;

    if (added != 0) {
        const char *path = arena_string(folder->path);
        const bool is_by_name = (node->letters & LETTER_C) && !(node->marks & MARK_DIRECTORY);
        const bool may_vanish = (node->marks & MARK_MADE) || !exists(folder) || path_within(folder->path, "/sys");
        above |= node->letters;
        if (path == NULL || !APPEND(*folder->rules, (struct learnt_rule){path, path, why_granted(node, added),
                                                                         above | given, may_vanish && !is_by_name}))
            return false;
    }
    for (const struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        const size_t length = enter(folder, child);
        if (!list(folder, child, above))
            return false;
        folder->path[length] = '\0';
    }
    return true;
}

static int compare_rules(const void *left, const void *right)
{
    return path_compare(((const struct learnt_rule *)left)->path, ((const struct learnt_rule *)right)->path);
}

bool fold_paths(struct record *record, learnt_rules *rules)
{
    struct folder folder = {.record = record, .rules = rules, .home = "/root", .path = "/"};
    const char *home = getenv("HOME");
    struct resolved resolved;

    if (home != NULL && home[0] == '/' && path_resolve(NULL, home, &resolved, NULL))
        memcpy(folder.home, resolved.path, sizeof folder.home);
    hoist(&folder, record->root);
    fold(&folder, record->root);
    if (!list(&folder, record->root, 0))
        return false;
    if (rules->count > 1)
        qsort(rules->items, rules->count, sizeof *rules->items, compare_rules);
    return true;
}
