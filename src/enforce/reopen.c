#include "enforce/reopen.h"

#include "enforce/mounts.h"

/* A file that the view hides gets a read-only mount of its own, attached nowhere. */
static int open_privately(const struct handed_fd *handed, int flags)
{
    SCOPED int copy = mount_copy(handed->path, MOUNT_ATTR_RDONLY | MOUNT_ATTR_NOEXEC);

    return copy < 0 ? -1 : open(fd_link(copy).path, flags | O_CLOEXEC);
}

static bool reopen(const struct handed_fd *handed, int root)
{
    const int old_flags = fcntl(handed->fd, F_GETFL);
    const bool is_path = old_flags & O_PATH;
    /* O_NONBLOCK, because a serial line would wait for its carrier. */
    const int flags = is_path ? O_PATH : (old_flags & O_ACCMODE) | O_NOCTTY | O_NONBLOCK;
    SCOPED int fd = open_in_view(root, handed->path, flags);

    if (handed->type == S_IFREG && (fd < 0 || !fd_is(fd, handed->id)))
        replace_fd(&fd, open_privately(handed, flags));
    if (old_flags < 0 || fd < 0 || !fd_is(fd, handed->id) || (!is_path && fcntl(fd, F_SETFL, old_flags) != 0))
        return false;
    if (handed->type == S_IFREG && !is_path && lseek(fd, lseek(handed->fd, 0, SEEK_CUR), SEEK_SET) < 0)
        return false;
    return dup2(fd, handed->fd) >= 0;
}

bool reopen_handed(struct plan *plan, int root)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed) {
        if (!handed->is_reopened || reopen(handed, root))
            continue;
        if (!handed->is_plain_device)
            return fail("descriptor %d (%s) would lead round the view; close it, or use --close-fds", handed->fd,
                        handed->path);
        plan->mounts_guard_attributes = false;
    }
    return true;
}
