#include "monitor/files/permit.h"

#include "monitor/files/interpreter.h"
#include "plan/ways.h"

#include <errno.h>
#include <stdio.h>

static bool is_in_crossed_directory(const struct plan *plan, const struct location *location)
{
    char parent[PATH_MAX];

    return !plan->layers.has_no_landlock && location->directory >= 0 && location->path[0] == '/' &&
           paths_lead_through(&plan->paths, path_parent(parent, location->path));
}

static bool is_below_visible_file(const struct plan *plan, const char *path)
{
    const struct path_rule *nearest = paths_nearest(&plan->paths, path);

    return !plan->in_capmode && nearest != NULL && S_ISREG(nearest->type) && nearest->letters != 0;
}

static int permit_target(const struct hearing *hearing, size_t index)
{
    const struct plan *plan = hearing->request->plan;
    const struct path_call *call = &hearing->call;
    const struct location *location = &call->locations[index];
    const struct rights *rights = &hearing->rights[index];
    const bool is_found = location->object >= 0 ||
                          (path_call_may_make(call, index) && location->error == ENOENT && location->directory >= 0);

    /* Where the rules are no obstacle, the call itself gives the exact error. */
    if (call->targets[index].is_entry && location->directory >= 0 && (rights->letters & LETTER_C) &&
        !rights->is_shared_entry && !(location->object >= 0 && call->action == ACTION_SYMLINK) &&
        !rights_pin_entry(plan, rights, location))
        return 0;
    /* Where there is no name to judge, the lookup's own error tells nothing of any file. */
    if (!is_found && (rights->is_visible || location->path[0] == '\0'))
        return -location->error;
    if (location->error == ENOTDIR && location->path[0] == '/' && is_below_visible_file(plan, location->path))
        return -ENOTDIR;
    /* A program that picks a name in /tmp tries another on EEXIST. */
    if (location->object >= 0 && path_call_needs_free_name(call, index) &&
        (rights->is_visible || rights->is_shared_entry))
        return -EEXIST;
    if (rights->is_strangers && rights->is_shared_entry && path_call_may_make(call, index))
        return -EACCES;
    if (!rights->is_visible && !rights->is_narrowed && path_call_may_make(call, index) && location->error == ENOENT &&
        is_in_crossed_directory(plan, location))
        return -EACCES;
    /* The kernel too looks at the type before the permissions. */
    if (call->action == ACTION_OPEN && rights->is_visible && location->object >= 0 &&
        S_ISDIR(location->status.st_mode) && (path_call_needs(call) & (LETTER_W | LETTER_C)) == LETTER_W)
        return -EISDIR;
    /* ls -l asks for these of all that it can see, and complains of any other answer. */
    if ((call->action == ACTION_GET_XATTR || call->action == ACTION_LIST_XATTRS) && rights->is_visible &&
        rights->letters == 0)
        return -EOPNOTSUPP;
    if (call->targets[index].is_entry && rights->is_visible && rights_pin_entry(plan, rights, location))
        return -EBUSY;
    /* As between two mounts, after which cp -l and git fall back to copying. */
    if (call->action == ACTION_LINK && index == 0 && rights->is_narrowed && rights->is_visible &&
        !(rights->letters & LETTER_C))
        return -EXDEV;
    return rights_allow(plan, rights, path_call_needs(call));
}

static int permit_arrival(const struct hearing *hearing, size_t from, size_t to)
{
    const struct paths *paths = &hearing->request->plan->paths;
    const struct location *source = &hearing->call.locations[from], *destination = &hearing->call.locations[to];

    /* A directory may yet appear there. A link cannot, for the monitor makes those. */
    const mode_t type = source->object >= 0 ? source->status.st_mode : S_IFDIR;
    if (hearing->call.action == ACTION_RENAME && source->path[0] == '/' && !ways_allow_moving(paths, source->path))
        return -EBUSY;
    if (destination->path[0] == '/' && !ways_allow_placing(paths, destination->path, type))
        return source->object >= 0 ? -EACCES : -ENOENT;
    /* A file must not gain letters by getting another name, which is Landlock's rule too. */
    const bool is_lasting = destination->path[0] == '/' && !destination->is_capability &&
                            hearing->rights[to].rule != NULL && !hearing->rights[to].rule->is_private;
    const letter_set gained =
        hearing->rights[to].letters | (is_lasting ? ways_letters_next_time(paths, destination->path) : 0);
    return gained & ~hearing->rights[from].letters ? -EXDEV : 0;
}

int permit(const struct hearing *hearing)
{
    const struct plan *plan = hearing->request->plan;
    const struct path_call *call = &hearing->call;
    const struct location *first = call->locations;
    int error = 0;

    for (size_t i = 0; i < call->target_count && error == 0; i++)
        error = permit_target(hearing, i);
    if (error == 0 && call->target_count == 2)
        error = permit_arrival(hearing, 0, 1);
    if (error == 0 && path_call_exchanges(call))
        error = permit_arrival(hearing, 1, 0);
    if (error == 0 && call->action == ACTION_SYMLINK && first->object < 0 && first->path[0] == '/' &&
        !ways_allow_placing(&plan->paths, first->path, S_IFLNK))
        error = -EACCES;
    if (error == 0 && call->action == ACTION_EXEC && (plan->layers.leaked & LETTER_X))
        error = interpreters_check(hearing->request, first);
    return error;
}
