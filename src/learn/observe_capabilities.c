#include "learn/observe_capabilities.h"

#include "plan/verdict.h"

#include <string.h>

/* The run has no tags on its descriptors, so one that a name could have led to is taken to have come that way. */
static bool may_be_by_name(struct record *record, const char *path)
{
    const struct node *node = record_path(record, path, 0, 0);

    return verdict_at(&record->given->paths, path).letters != 0 || (node != NULL && node->letters != 0);
}

static const struct capability *find_capability(struct record *record, int fd, const char *path)
{
    const struct capability *nearest = plan_nearest_capability(record->given, path);

    FOR_EACH (const struct capability, capability, record->given->capabilities)
        if (capability->fd == fd && strcmp(capability->path, path) == 0)
            return capability;
    return nearest == NULL || may_be_by_name(record, path) ? NULL : nearest;
}

bool observe_capability(struct record *record, const struct request *request, int fd, letter_set letters)
{
    char path[PATH_MAX];

    if (record->given->capabilities.count == 0 || fd == AT_FDCWD)
        return false;
    SCOPED int start = request_locate(request, fd);
    const struct capability *capability =
        start >= 0 && fd_path(start, path) && path[0] == '/' ? find_capability(record, fd, path) : NULL;
    if (capability == NULL)
        return false;
    record->capability_letters[capability - record->given->capabilities.items] |= letters;
    if (capability->is_inherited && (letters & ~capability->letters))
        record_warning(record, "The run needed more than r beneath descriptor %d. Hand that over with --dir.",
                       capability->fd);
    return true;
}
