#include "plan/pins.h"

#include <string.h>

static bool allows_replacing(const struct path_rule *directory)
{
    return directory != NULL && (directory->granted & LETTER_C) && !directory->is_fresh;
}

static bool is_replaceable_link(const struct plan *plan, const struct waypoint *point)
{
    return point->target != NULL && allows_replacing(paths_nearest(&plan->paths, point->path));
}

bool pins_add_parents(struct plan *plan, const char *child, struct paths *pins)
{
    char path[PATH_MAX];

    memcpy(path, child, strlen(child) + 1);
    while (path_to_parent(path)) {
        const struct path_rule *above = paths_nearest(&plan->paths, path);
        if (above != NULL && strcmp(above->path, path) == 0)
            above = above->parent;
        if (!allows_replacing(above))
            continue;
        const struct path_rule pin = {.spelled = arena_string(path), .origin = ORIGIN_NARROWED, .is_pinned = true};
        if (pin.spelled == NULL || !paths_add(pins, plan->cwd, pin, false))
            return false;
    }
    return true;
}

static bool pin_links_of(struct plan *plan, const struct unveil *unveil, struct paths *pins)
{
    struct trail trail = {0};
    struct resolved resolved;

    if (!path_resolve(plan->cwd, unveil->path, &resolved, &trail))
        return unveil->optional || fail_errno("cannot unveil %s", unveil->path);
    if (resolved.status.st_mode == 0 && unveil->optional)
        return true;
    FOR_EACH (const struct waypoint, point, trail.waypoints) {
        if (!is_replaceable_link(plan, point) ||
            !(paths_nearest(&plan->paths, point->path)->letters & ~unveil->letters & (LETTER_W | LETTER_C)) ||
            string_list_has(&plan->pinned_links, point->path))
            continue;
        plan->has_narrowing = true;
        if (!APPEND(plan->pinned_links, point->path) || !pins_add_parents(plan, point->path, pins))
            return false;
    }
    return true;
}

bool pins_add_links(struct plan *plan, struct paths *pins)
{
    bool any_replaceable = false;

    FOR_EACH (const struct waypoint, point, plan->paths.trail.waypoints)
        any_replaceable |= is_replaceable_link(plan, point);
    /* A rule that hides leaves no trail. */
    FOR_EACH (const struct unveil, unveil, plan->policy->unveils)
        if ((any_replaceable || unveil->letters == 0) && !pin_links_of(plan, unveil, pins))
            return false;
    return true;
}
