/* What a process has unveiled, as a list that never changes and that its relatives share. For the loop's thread. */
#pragma once

#include "base/fd.h"
#include "policy/letters.h"

enum entry_kind {
    ENTRY_UNVEILED, /* a directory, or a name in one */
    ENTRY_LINK,     /* a symbolic link on the way to that, by its path */
    ENTRY_LOADED,   /* a file that the program needs in order to start, by its path */
};

struct veil_entry {
    struct veil_entry *previous; /* a later entry for the same place overrides an earlier one */
    enum entry_kind kind;
    int directory; /* held, so that it is found after a move and its inode is not used again; or -1 */
    struct file_id id;
    letter_set letters;
    const char *name; /* empty for the directory itself */

    struct veil_entry *next_made;
    bool owns_directory, is_in_use;
};

/* Gives the list with one more entry, whose name and descriptor are copied. Equal lists are one. NULL sets errno. */
struct veil_entry *entries_extend(const struct veil_entry *wanted);
/* The newest entry in wanted's list for the same place, or NULL. */
const struct veil_entry *entries_find(const struct veil_entry *wanted);
size_t entries_count_unveiled(const struct veil_entry *list);

/* Collecting frees each entry that is in no list that was kept since the last time. */
void entries_keep(struct veil_entry *list);
void entries_collect(void);
