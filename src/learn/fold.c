#include "learn/fold.h"

#include "learn/hoist.h"
#include "plan/purpose.h"
#include "report/places.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum {
    LETTER_KINDS = 4
};

/* How many rules with one letter it takes for their directory to get it. */
enum {
    CROWD = 8,
    CROWD_IN_PUBLIC = 3,
    CROWD_IN_ETC = 32,
    CROWD_IN_BROAD = 500
};

const char why_passage[] =
    "Only looked at. With no letter, these show that a directory or a link is there, and no more.";

struct tally {
    size_t rules[LETTER_KINDS];
};

static bool is_public(const struct cursor *cursor)
{
    return path_within(cursor->path, "/usr") || path_within(cursor->path, "/sys");
}

static size_t crowd_size(const struct cursor *cursor, letter_set letter)
{
    if (place_is_broad(cursor->path))
        return strcmp(cursor->path, "/etc") == 0 && letter == LETTER_R ? CROWD_IN_ETC : CROWD_IN_BROAD;
    return is_public(cursor) && letter == LETTER_R && strcmp(path_basename(cursor->path), "bin") != 0 ? CROWD_IN_PUBLIC
                                                                                                      : CROWD;
}

/* What was only looked at must be there again. The way to a rule is there anyway. */
static void show_if_seen(const struct cursor *cursor, struct node *node, bool leads_to_rule)
{
    const bool is_directory = node->marks & MARK_DIRECTORY;

    if (!(node->marks & (MARK_SEEN | MARK_CROSSED)) || node->letters != 0)
        return;
    if (is_directory && (leads_to_rule || plan_cwd_is_within(cursor->record->plan, cursor->path) ||
                         paths_lead_through(&cursor->record->given->paths, cursor->path)))
        return;
    if (is_directory && (place_is_broad(cursor->path) || !is_public(cursor) || !(node->marks & MARK_SEEN)))
        node->marks |= MARK_PASSAGE;
    else
        node->letters = LETTER_R;
}

static void keep_only_changes(struct node *node)
{
    node->marks &= ~(unsigned)MARK_SEEN;
    if (!(node->letters & LETTER_W))
        node->letters = 0;
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        if (isdigit((unsigned char)child->name[0])) /* a thread or a descriptor */
            node_strip(child);
        else
            keep_only_changes(child);
    }
}

/* These names differ from one process, or one run, to the next. */
static void fold_changing_names(const struct cursor *cursor, struct node *node)
{
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        const bool is_self = strcmp(child->name, "self") == 0;
        if (strcmp(cursor->path, "/sys/fs/cgroup") == 0) {
            node->letters |= LETTER_R;
        } else if (strcmp(cursor->path, "/proc") == 0 && (is_self || isdigit((unsigned char)child->name[0]))) {
            node->letters |= LETTER_R;
            node->why = "Processes read about themselves or about others.";
            if (is_self)
                keep_only_changes(child);
            else
                node_strip(child);
        }
    }
}

static void note_wide_listing(const struct cursor *cursor, struct node *node, size_t branches_read)
{
    const bool is_etc = strcmp(cursor->path, "/etc") == 0;

    if (node->letters != LETTER_R || !(is_etc || path_within(cursor->record->home, cursor->path)))
        return;
    node->why = "The run opened or listed this. It makes your keys readable too: try the command without it.";
    if (branches_read < (is_etc ? CROWD_IN_ETC : CROWD))
        node->marks |= MARK_GLANCED;
}

static struct tally fold(struct cursor *cursor, struct node *node)
{
    struct tally tally = {0}, branches = {0};
    bool leads_to_rule = false;

    fold_changing_names(cursor, node);
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        const size_t entered = cursor_enter(cursor, child);
        const struct tally below = fold(cursor, child);
        cursor_leave(cursor, entered);
        for (size_t i = 0; i < LETTER_KINDS; i++) {
            tally.rules[i] += below.rules[i];
            branches.rules[i] += below.rules[i] > 0;
            leads_to_rule |= below.rules[i] > 0;
        }
    }
    show_if_seen(cursor, node, leads_to_rule);
    note_wide_listing(cursor, node, branches.rules[__builtin_ctz(LETTER_R)]);
    for (size_t i = 0; i < LETTER_KINDS; i++) {
        const letter_set letter = 1U << i;
        if (branches.rules[i] > 1 &&
            (place_is_broad(cursor->path) ? branches.rules[i] : tally.rules[i]) >= crowd_size(cursor, letter))
            node->letters |= letter;
        if ((node->letters & letter) ||
            (letter == LETTER_R && (node->marks & MARK_PASSAGE) && (node->marks & MARK_SEEN)))
            tally.rules[i] = 1;
    }
    return tally;
}

static const char *why_granted(const struct node *node, letter_set added)
{
    if (added == 0)
        return why_passage;
    if (node->why != NULL || !(added & (LETTER_W | LETTER_C)))
        return node->why;
    return added & LETTER_C ? "Made, replaced or removed by the run." : "Changed by the run.";
}

/* The letters of the rules above. Those of a glance are repeated, so that its rule can be removed. */
struct inheritance {
    letter_set settled, repeated;
};

static bool list_one(const struct cursor *cursor, const struct node *node, struct inheritance above,
                     learnt_rules *rules)
{
    const letter_set known = above.settled | record_letters_given(cursor->record, cursor->path),
                     added = node->letters & ~known;
    const bool is_by_name = (node->letters & LETTER_C) && !(node->marks & MARK_DIRECTORY);

    if (added == 0 && (known != 0 || !(node->marks & MARK_PASSAGE)))
        return true;
    if (purpose_denies(&cursor->record->given->paths, cursor->path, added)) {
        record_warning(cursor->record, "The run needed more of %s than the policy leaves it on purpose.", cursor->path);
        return true;
    }
    const bool may_vanish =
        added == 0 || (node->marks & MARK_MADE) || !cursor_exists(cursor) || path_within(cursor->path, "/sys");
    const char *path = arena_string(cursor->path);
    const letter_set letters = added == 0 ? 0 : known | added | above.repeated;
    const struct learnt_rule rule = {path,
                                     path,
                                     why_granted(node, added),
                                     letters,
                                     may_vanish && !is_by_name,
                                     purpose_names(&cursor->record->given->paths, cursor->path)};
    return path != NULL && APPEND(*rules, rule);
}

static bool list(struct cursor *cursor, struct node *node, struct inheritance above, learnt_rules *rules)
{
    const struct path_rule *own = paths_nearest(&cursor->record->given->paths, cursor->path);

    /* The nearest rule wins, so one of the policy's keeps out what has been learnt above it. */
    if (own != NULL && own->origin == ORIGIN_USER && strcmp(own->path, cursor->path) == 0) {
        if (purpose_would_narrow(own, above.settled))
            node->letters |= above.settled;
        above.settled = 0;
    }
    if ((node->letters != 0 || (node->marks & MARK_PASSAGE)) && !list_one(cursor, node, above, rules))
        return false;
    if (node->marks & MARK_GLANCED)
        above.repeated |= node->letters;
    else
        above.settled |= node->letters;
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling) {
        const size_t entered = cursor_enter(cursor, child);
        if (!list(cursor, child, above, rules))
            return false;
        cursor_leave(cursor, entered);
    }
    return true;
}

static int compare_rules(const void *left, const void *right)
{
    return path_compare(((const struct learnt_rule *)left)->path, ((const struct learnt_rule *)right)->path);
}

bool fold_paths(struct record *record, learnt_rules *rules)
{
    struct cursor cursor = {.record = record, .path = "/"};

    hoist(&cursor, record->root);
    fold(&cursor, record->root);
    if (!list(&cursor, record->root, (struct inheritance){0}, rules))
        return false;
    if (rules->count > 1)
        qsort(rules->items, rules->count, sizeof *rules->items, compare_rules);
    return true;
}
