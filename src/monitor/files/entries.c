#include "monitor/files/entries.h"

#include "base/kernel.h"
#include "monitor/files/host_side.h"
#include "monitor/files/own_entries.h"
#include "monitor/files/walk.h"

#include <errno.h>
#include <stdio.h>

static const struct spare *spare_for(const struct plan *plan, const struct rights *rights)
{
    FOR_EACH (const struct spare, spare, plan->spares)
        if (rights->is_by_name && spare->rule == rights->rule)
            return spare;
    return NULL;
}

void entries_changed(const struct request *request, const struct rights *rights, const struct location *location,
                     bool is_there)
{
    const struct spare *unused = spare_for(request->plan, rights);

    if (unused != NULL)
        (void)unlinkat(location->directory, path_basename(unused->path), AT_REMOVEDIR);
    if (rights->is_shared_entry)
        own_entries_note(request->monitor, location->path, is_there);
    if (location->is_detoured)
        host_side_changed();
}

static bool take_spare(struct request *request, const struct path_call *call, const struct rights *rights)
{
    const struct spare *spare = spare_for(request->plan, rights);
    const struct location *place = call->locations;
    const char *name = spare == NULL ? NULL : path_basename(spare->path);
    struct stat status;

    return spare != NULL && request_caller(request) != NULL &&
           fstatat(place->directory, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(status.st_mode) &&
           fchmodat(place->directory, name,
                    (status.st_mode & S_ISGID) | (call->mode & (ACCESSPERMS | S_ISVTX) & ~request->caller.umask),
                    0) == 0 &&
           sys_renameat2(place->directory, name, place->directory, place->name, RENAME_NOREPLACE) == 0;
}

/* A rename stays within one mount, so if one name is outside the view, the other is taken from there too. */
static void leave_view(const struct request *request, struct location *places)
{
    char path[PATH_MAX];
    struct stat status;

    if (places[0].is_detoured == places[1].is_detoured)
        return;
    struct location *inside = &places[places[0].is_detoured];
    if (fstat(inside->directory, &status) != 0 || !path_of(request->monitor, inside->directory, path))
        return;
    SCOPED int outside = host_side_open_directory(request->plan, path);
    if (outside >= 0 && fd_is(outside, file_id(&status)))
        replace_fd(&inside->directory, move_fd(&outside));
}

/* A stranger may have taken a name in a shared directory since it was found free. */
static int do_rename(const struct request *request, struct path_call *call, const struct rights *rights)
{
    const struct location *from = call->locations, *to = from + 1;
    const bool must_be_free = rights[1].is_shared_entry && to->object < 0 && !(call->operands[0] & RENAME_EXCHANGE);

    leave_view(request, call->locations);
    return sys_renameat2(from->directory, from->name, to->directory, to->name,
                         (unsigned)call->operands[0] | (must_be_free ? RENAME_NOREPLACE : 0U));
}

static int change(struct request *request, struct path_call *call, const struct rights *rights)
{
    const struct location *place = &call->locations[call->target_count - 1];

    switch (call->action) {
    case ACTION_MKDIR:
        return take_spare(request, call, rights) ? 0 : mkdirat(place->directory, place->name, call->mode);
    case ACTION_MKNOD:
        return (int)syscall(SYS_mknodat, place->directory, place->name, call->mode, call->operands[0]);
    case ACTION_SYMLINK:
        return symlinkat(call->targets[1].text, place->directory, place->name);
    case ACTION_UNLINK:
        return unlinkat(place->directory, place->name, call->at_flags);
    case ACTION_RENAME:
        return do_rename(request, call, rights);
    default:
        return linkat(request->monitor->own_fds, path_basename(fd_link(call->locations[0].object).path),
                      place->directory, place->name, AT_SYMLINK_FOLLOW);
    }
}

long change_entry_for_caller(struct request *request, struct path_call *call, const struct rights *rights)
{
    if (((call->action == ACTION_MKDIR || call->action == ACTION_MKNOD) && !request_take_umask(request)) ||
        !request_is_live(request))
        return -ESRCH;
    if (change(request, call, rights) != 0)
        return -errno;
    for (size_t i = 0; i < call->target_count; i++) {
        const struct location *place = &call->locations[i];
        const bool may_stay = call->action == ACTION_RENAME && i == 0 && place->object >= 0 &&
                              ((call->operands[0] & RENAME_EXCHANGE) ||
                               (place[1].object >= 0 && same_file(file_id(&place->status), file_id(&place[1].status))));
        if (call->targets[i].is_entry)
            entries_changed(request, &rights[i], place,
                            may_stay || (call->action != ACTION_UNLINK && i == call->target_count - 1));
    }
    return 0;
}
