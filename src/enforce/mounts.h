/* Single mounts, made and attached through descriptors. These set errno and record no error. */
#pragma once

#include <linux/mount.h>
#include <stdbool.h>

/* These give a mount that is not attached yet, or -1. */
int mount_tmpfs(const char *mode);
int mount_terminals(void);
int mount_copy(const char *path, unsigned flags);
int mount_copy_at(int directory, const char *path, unsigned flags);
/* Of one directory of the view's own, without what is mounted in it. */
int mount_writable_copy(int directory);

/* Adds MOUNT_ATTR_* flags to a mount. */
bool mount_restrict(int mount, unsigned flags, bool with_submounts);
/* An empty path means the directory itself. */
bool mount_attach(int mount, int directory, const char *path);

/* Opens a canonical path in the view. */
int open_in_view(int root, const char *path, int flags);
