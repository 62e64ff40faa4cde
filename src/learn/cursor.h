/* Where a walk over the recorded tree is, and what kind of place that is. */
#pragma once

#include "learn/record.h"

struct cursor {
    struct record *record;
    char path[2 * PATH_MAX];
};

/* Gives what cursor_leave() needs to go back. */
size_t cursor_enter(struct cursor *cursor, const struct node *node);
void cursor_leave(struct cursor *cursor, size_t entered);

/* A directory that is there for things to be made in: the current directory, a cache, or a place for temporary files.
 */
bool cursor_is_workplace(const struct cursor *cursor);
bool cursor_exists(const struct cursor *cursor);

/* Takes the letters from a node and from all below it. */
letter_set node_strip(struct node *node);
