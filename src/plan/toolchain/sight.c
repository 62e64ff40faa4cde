#include "plan/toolchain/sight.h"

static letter_set letters_at(const struct plan *plan, const char *canonical)
{
    const struct path_rule *rule = paths_nearest(&plan->paths, canonical);

    /* A private directory has letters, and nothing of the host's in it. */
    return rule == NULL || (rule->is_private && path_below(canonical, rule->path)) ? 0 : rule->letters;
}

letter_set sight_letters(const struct plan *plan, const char *path, struct resolved *real)
{
    /* A copy, which knows the links that the view will hold, and adds none to them. */
    struct trail trail = plan->paths.trail;

    if (!path_resolve(plan->cwd, path, real, &trail) || real->status.st_mode == 0) {
        real->status.st_mode = 0;
        return 0;
    }
    for (size_t i = plan->paths.trail.waypoints.count; i < trail.waypoints.count && plan->wanted.mount; i++) {
        const struct waypoint *link = &trail.waypoints.items[i];
        if (link->target != NULL && letters_at(plan, link->path) == 0 &&
            !trail_has_link(&plan->paths.trail, link->path))
            return 0;
    }
    return letters_at(plan, real->path);
}
