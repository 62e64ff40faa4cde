#include "monitor/library/beneath.h"

#include "base/kernel.h"
#include "monitor/files/lookup.h"
#include "monitor/files/walk.h"

#include <errno.h>
#include <string.h>

static int open_beneath(int directory, const char *path, unsigned flags, const struct target *target)
{
    /* RESOLVE_IN_ROOT is as strict in its own way, and the two exclude each other. */
    const uint64_t bound = target->resolve & RESOLVE_IN_ROOT ? 0 : RESOLVE_BENEATH;

    return open_patiently(directory, path, flags | O_PATH, 0,
                          (target->resolve & ~(uint64_t)RESOLVE_CACHED) | bound | RESOLVE_NO_MAGICLINKS);
}

/* For a name that is to be made or removed. */
static void find_holder(struct request *request, int start, const struct target *target, struct location *location)
{
    char parent[PATH_MAX + 1], name[NAME_MAX + 1];
    size_t end = strlen(target->text), first;

    while (end > 0 && target->text[end - 1] == '/')
        end--;
    for (first = end; first > 0 && target->text[first - 1] != '/';)
        first--;
    if (end - first > NAME_MAX)
        return;
    *(char *)mempcpy(name, target->text + first, end - first) = '\0';
    memcpy(mempcpy(parent, target->text, first), ".", sizeof ".");
    location->directory = open_beneath(start, parent, O_DIRECTORY, target);
    location->name = target->text + first;
    location->resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS;
    if (location->directory < 0) {
        location->error = errno;
        close_fd(&location->object);
    } else if (!path_is_dots(name)) {
        name_location(request, location->directory, name, location);
    }
}

void beneath_lookup(struct request *request, const struct target *target, struct location *location)
{
    SCOPED int start = lookup_descriptor(request, target->directory);

    location_start(location);
    location->is_by_path = true;
    if (start < 0 || target->text[0] == '\0') {
        location->error = start < 0 ? -start : ENOENT;
        return;
    }
    location->object = open_beneath(start, target->text, target->follows ? 0 : O_NOFOLLOW, target);
    if (location->object >= 0 && fstat(location->object, &location->status) != 0)
        close_fd(&location->object);
    location->error = location->object < 0 ? errno : 0;
    if (location->object >= 0)
        name_location(request, location->object, NULL, location);
    if (target->is_entry ? location->error != EXDEV : location->error == ENOENT)
        find_holder(request, start, target, location);
}
