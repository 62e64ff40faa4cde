#include "enforce/mounts.h"

#include "base/fd.h"
#include "base/kernel.h"

static int mount_new(const char *type, const char *option, const char *value, unsigned flags)
{
    SCOPED int context = (int)syscall(SYS_fsopen, type, FSOPEN_CLOEXEC);

    if (context < 0 || syscall(SYS_fsconfig, context, FSCONFIG_SET_STRING, option, value, 0) != 0 ||
        syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, NULL, NULL, 0) != 0)
        return -1;
    return (int)syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, MOUNT_ATTR_NOSUID | flags);
}

int mount_tmpfs(const char *mode)
{
    return mount_new("tmpfs", "mode", mode, MOUNT_ATTR_NODEV);
}

int mount_terminals(void)
{
    return mount_new("devpts", "ptmxmode", "666", MOUNT_ATTR_NOEXEC);
}

int mount_copy_at(int directory, const char *path, unsigned flags)
{
    SCOPED int copy = (int)syscall(SYS_open_tree, directory, path,
                                   OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE | AT_EMPTY_PATH);

    return copy >= 0 && (flags == 0 || mount_restrict(copy, flags, true)) ? move_fd(&copy) : -1;
}

int mount_copy(const char *path, unsigned flags)
{
    return mount_copy_at(AT_FDCWD, path, flags);
}

int mount_writable_copy(int directory)
{
    const struct mount_attr change = {.attr_clr = MOUNT_ATTR_RDONLY};
    SCOPED int copy = (int)syscall(SYS_open_tree, directory, "", OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_EMPTY_PATH);

    return copy >= 0 && syscall(SYS_mount_setattr, copy, "", AT_EMPTY_PATH, &change, sizeof change) == 0
               ? move_fd(&copy)
               : -1;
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
