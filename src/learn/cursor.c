#include "learn/cursor.h"

#include "report/places.h"

#include <string.h>

size_t cursor_enter(struct cursor *cursor, const struct node *node)
{
    const size_t length = strlen(cursor->path);

    memcpy(stpcpy(cursor->path + length, length == 1 ? "" : "/"), node->name, strlen(node->name) + 1);
    return length;
}

void cursor_leave(struct cursor *cursor, size_t entered)
{
    cursor->path[entered] = '\0';
}

static bool is_in_home(const struct cursor *cursor, const char *name)
{
    char path[PATH_MAX];

    return path_join(path, cursor->record->home, name) && strcmp(cursor->path, path) == 0;
}

bool cursor_is_workplace(const struct cursor *cursor)
{
    const char *cwd = cursor->record->plan->cwd;

    return path_is_temporary(cursor->path) || is_in_home(cursor, ".cache") ||
           (cwd != NULL && strcmp(cwd, cursor->path) == 0);
}

bool cursor_exists(const struct cursor *cursor)
{
    struct stat status;

    return lstat(path_from(cursor->record->plan->cwd, cursor->path), &status) == 0;
}

letter_set node_strip(struct node *node)
{
    letter_set letters = node->letters;

    node->letters = 0;
    node->marks &= ~(unsigned)(MARK_SEEN | MARK_CROSSED | MARK_PASSAGE);
    for (struct node *child = node->first_child; child != NULL; child = child->next_sibling)
        letters |= node_strip(child);
    return letters;
}
