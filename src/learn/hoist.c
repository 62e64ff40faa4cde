#include "learn/hoist.h"

#include "monitor/files/trivia.h"
#include "report/places.h"

#include <string.h>

enum {
    SCRATCH = LETTER_R | LETTER_W | LETTER_C
};
enum {
    MOST_NAMED = 2,
    MOST_NAMED_IN_BROAD = 500
};

struct setting {
    bool is_broad, is_workplace, is_home;
};

/* Why a name cannot have a rule of its own, or NULL. A broad directory is opened only if nothing else would work. */
static const char *why_hoisted(const struct cursor *cursor, const struct node *node, struct setting place)
{
    const bool is_made = node->marks & MARK_MADE, is_gone = !cursor_exists(cursor);
    const char *why_one_off =
        place.is_home || (place.is_broad && !place.is_workplace)
            ? "All of this directory, for one file of a changing name, as sed -i makes. Work in a subdirectory instead."
            : why_temporary;

    if (is_made && is_gone && (!place.is_broad || (node->marks & MARK_MKSTEMP) || name_looks_random(node->name)))
        return why_one_off;
    if (is_made && (node->marks & MARK_ONE_OFF) && !place.is_home)
        return why_one_off;
    if (node->marks & MARK_DIRECTORY)
        return place.is_broad && !place.is_workplace && !is_gone ? NULL : "Directories were made or removed here.";
    if ((node->letters & LETTER_X) || (node->marks & MARK_LINK) || (!place.is_broad && (node->marks & MARK_NEW_LINK)))
        return "Programs or links were made here.";
    return NULL;
}

static bool comes_or_goes(const struct node *node)
{
    return (node->letters & LETTER_C) && (node->why == NULL || (node->marks & MARK_MADE));
}

static void open_up(struct node *directory, letter_set used, struct setting place, const char *why)
{
    directory->letters |= used | (place.is_broad ? LETTER_W | LETTER_C : SCRATCH);
    if (directory->why == NULL)
        directory->why = why;
}

/* Gives whether it keeps a rule of its own. */
static bool settle(struct cursor *cursor, struct node *node, struct setting place)
{
    const char *why = why_hoisted(cursor, node, place);
    const letter_set used = node_strip(node);

    if (why != NULL) {
        open_up(node->parent, used, place, why);
        return false;
    }
    node->letters = used | SCRATCH;
    if (node->marks & MARK_DIRECTORY)
        node->why = "The run made this directory. Make it first, so that its parent can stay closed.";
    return true;
}

/* A rule that names a link is for its target, so only its directory's rule can let the link itself be changed. */
static void settle_link(struct node *link)
{
    link->parent->letters |= node_strip(link);
    link->parent->marks |= MARK_DIRECTORY;
    if (link->parent->why == NULL)
        link->parent->why = "Links were changed here.";
}

void hoist(struct cursor *cursor, struct node *directory)
{
    const struct setting place = {place_is_broad(cursor->path), cursor_is_workplace(cursor),
                                  strcmp(cursor->path, cursor->record->home) == 0};
    size_t named = 0;

    for (struct node *child = directory->first_child; child != NULL; child = child->next_sibling) {
        const size_t entered = cursor_enter(cursor, child);
        if (child->marks & MARK_CHANGED_LINK)
            settle_link(child);
        else if (comes_or_goes(child))
            named += settle(cursor, child, place);
        else if (child->first_child != NULL)
            hoist(cursor, child);
        cursor_leave(cursor, entered);
    }
    if (named > (place.is_broad ? MOST_NAMED_IN_BROAD : MOST_NAMED))
        open_up(directory, SCRATCH, place, "Files were made or removed here.");
    if ((directory->marks & MARK_ONE_RULE) && !place.is_broad)
        open_up(directory, node_strip(directory), place, "Files were moved between its subdirectories.");
}
