#include "enforce/mounts.h"

#include "base/fd.h"
#include "base/kernel.h"

int mount_tmpfs(const char *mode)
{
    SCOPED int context = (int)syscall(SYS_fsopen, "tmpfs", FSOPEN_CLOEXEC);

    if (context < 0 || syscall(SYS_fsconfig, context, FSCONFIG_SET_STRING, "mode", mode, 0) != 0 ||
        syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, NULL, NULL, 0) != 0)
        return -1;
    return (int)syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, MOUNT_ATTR_NOSUID | MOUNT_ATTR_NODEV);
}

int mount_copy(const char *path, unsigned flags)
{
    SCOPED int copy = (int)syscall(SYS_open_tree, AT_FDCWD, path, OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE);

    return copy >= 0 && (flags == 0 || mount_restrict(copy, flags, true)) ? move_fd(&copy) : -1;
}

bool mount_restrict(int mount, unsigned flags, bool with_submounts)
{
    /* Private, because a mount that the host added later would arrive without the flags. */
    const struct mount_attr change = {.attr_set = flags, .propagation = MS_PRIVATE};

    return syscall(SYS_mount_setattr, mount, "", AT_EMPTY_PATH | (with_submounts ? AT_RECURSIVE : 0), &change,
                   sizeof change) == 0;
}

bool mount_attach(int mount, int directory, const char *path)
{
    return syscall(SYS_move_mount, mount, "", directory, path, MOVE_MOUNT_F_EMPTY_PATH | MOVE_MOUNT_T_EMPTY_PATH) == 0;
}

int open_in_view(int root, const char *path, int flags)
{
    return sys_openat2(root, path, (unsigned)flags | O_CLOEXEC, 0, RESOLVE_IN_ROOT | RESOLVE_NO_SYMLINKS);
}
