#include "learn/observe_ways.h"

#include "monitor/files/lookup.h"

#include <string.h>

static void note_crossed(struct record *record, const char *path)
{
    if (path[0] == '/' && !path_within(path, "/proc"))
        record_path(record, path, 0, MARK_CROSSED | MARK_DIRECTORY);
}

void observe_way(struct record *record, struct request *request, const struct target *target)
{
    for (const char *dots = target->text; (dots = strstr(dots, "/..")) != NULL; dots++) {
        if (!path_within(dots, "/.."))
            continue;
        struct target start = {.directory = target->directory, .follows = true};
        struct location location;
        memcpy(start.text, target->text, (size_t)(dots - target->text));
        lookup(request, &start, &location);
        if (location.object >= 0 && S_ISDIR(location.status.st_mode))
            note_crossed(record, location.path);
        location_release(&location);
    }
}

void observe_link(struct record *record, const char *path)
{
    struct trail trail = {0};
    struct resolved resolved;

    if (!record_link(record, path) || !path_resolve(record->plan->cwd, path, &resolved, &trail))
        return;
    FOR_EACH (const struct waypoint, point, trail.waypoints) {
        bool holds_link = false; /* so it comes with that */
        FOR_EACH (const struct waypoint, link, trail.waypoints)
            holds_link |= link->target != NULL && path_within(link->path, point->path);
        if (!holds_link)
            note_crossed(record, point->path);
    }
}

void observe_spelled(struct record *record, const char *path, letter_set letters)
{
    struct trail trail = {0};
    struct resolved resolved;

    if (!path_resolve(record->plan->cwd, path, &resolved, &trail) || resolved.nameless || resolved.status.st_mode == 0)
        return;
    FOR_EACH (const struct waypoint, point, trail.waypoints) {
        if (point->target != NULL)
            record_link(record, point->path);
        else
            note_crossed(record, point->path);
    }
    record_path(record, resolved.path, letters, 0);
}
