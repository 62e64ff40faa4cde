#include "monitor/library/entries.h"

#include <stdlib.h>
#include <string.h>

static struct veil_entry *newest;

static bool is_same_place(const struct veil_entry *a, const struct veil_entry *b)
{
    return a->kind == b->kind && same_file(a->id, b->id) && strcmp(a->name, b->name) == 0;
}

const struct veil_entry *entries_find(const struct veil_entry *wanted)
{
    const struct veil_entry *entry = wanted->previous;

    while (entry != NULL && !is_same_place(entry, wanted))
        entry = entry->previous;
    return entry;
}

size_t entries_count_unveiled(const struct veil_entry *list)
{
    size_t count = 0;

    for (; list != NULL; list = list->previous)
        count += list->kind == ENTRY_UNVEILED;
    return count;
}

/* An entry outlives those after it, so they can use its descriptor. */
static bool hold_directory(struct veil_entry *entry)
{
    for (const struct veil_entry *earlier = entry->previous; earlier != NULL; earlier = earlier->previous) {
        if (earlier->directory >= 0 && same_file(earlier->id, entry->id)) {
            entry->directory = earlier->directory;
            return true;
        }
    }
    entry->directory = fcntl(entry->directory, F_DUPFD_CLOEXEC, 0);
    entry->owns_directory = true;
    return entry->directory >= 0;
}

struct veil_entry *entries_extend(const struct veil_entry *wanted)
{
    const size_t name_size = strlen(wanted->name) + 1;
    struct veil_entry *entry;

    for (entry = newest; entry != NULL; entry = entry->next_made)
        if (entry->previous == wanted->previous && entry->letters == wanted->letters && is_same_place(entry, wanted))
            return entry;
    if ((entry = malloc(sizeof *entry + name_size)) == NULL)
        return NULL;
    *entry = *wanted;
    entry->name = memcpy(entry + 1, wanted->name, name_size);
    if (entry->directory >= 0 && !hold_directory(entry)) {
        free(entry);
        return NULL;
    }
    entry->next_made = newest;
    return newest = entry;
}

void entries_keep(struct veil_entry *list)
{
    for (; list != NULL && !list->is_in_use; list = list->previous)
        list->is_in_use = true;
}

void entries_collect(void)
{
    for (struct veil_entry **link = &newest, *entry; (entry = *link) != NULL;) {
        if (entry->is_in_use) {
            entry->is_in_use = false;
            link = &entry->next_made;
            continue;
        }
        *link = entry->next_made;
        if (entry->owns_directory)
            close(entry->directory);
        free(entry);
    }
}
