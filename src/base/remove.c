#include "base/remove.h"

#include "base/fd.h"
#include "base/path.h"

#include <dirent.h>
#include <stdio.h>

enum {
    DEEPEST = 32
};

struct removal {
    int top;
    unsigned long changes;
};

static DIR *open_for_removal(int parent, const char *name)
{
    SCOPED int place = openat(parent, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

    if (place >= 0)
        (void)chmod(fd_link(place).path, S_IRWXU);
    SCOPED int fd = place < 0 ? -1 : openat(place, ".", O_RDONLY | O_CLOEXEC);
    DIR *entries = fd < 0 ? NULL : fdopendir(fd);
    if (entries != NULL)
        (void)move_fd(&fd);
    return entries;
}

/* What lies too deep for the stack and the descriptors moves to the top, for the next round. */
static void remove_entry(struct removal *removal, int parent, const char *name, int depth)
{
    char shallow[sizeof "18446744073709551615.deep"];

    if (unlinkat(parent, name, 0) == 0) {
        removal->changes++;
        return;
    }
    DIR *entries = open_for_removal(parent, name);
    if (entries == NULL)
        return;
    if (depth == 0)
        removal->top = dirfd(entries);
    for (const struct dirent *entry; depth < DEEPEST && (entry = readdir(entries)) != NULL;)
        if (!path_is_dots(entry->d_name))
            remove_entry(removal, dirfd(entries), entry->d_name, depth + 1);
    (void)snprintf(shallow, sizeof shallow, "%lu.deep", removal->changes);
    removal->changes += unlinkat(parent, name, AT_REMOVEDIR) == 0 ||
                        (depth == DEEPEST && renameat(parent, name, removal->top, shallow) == 0);
    closedir(entries);
}

void remove_tree(const char *path)
{
    struct removal removal = {-1, 0};
    unsigned long before;

    do {
        before = removal.changes;
        remove_entry(&removal, AT_FDCWD, path, 0);
    } while (removal.changes != before);
}
