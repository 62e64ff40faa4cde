#include "enforce/renew.h"

#include "base/kernel.h"
#include "enforce/mounts.h"
#include "enforce/tombstone.h"
#include "plan/layout.h"

#include <dirent.h>
#include <errno.h>
#include <sched.h>
#include <string.h>

enum {
    MOST_TOMBSTONES = 64,
    UNMOUNT_FLAGS = 2 | 8 /* MNT_DETACH and UMOUNT_NOFOLLOW, whose header clashes with the kernel's */
};

struct renewal {
    const struct plan *plan;
    const struct namespaces *namespaces;
    bool only_looks; /* whatever would be mended then counts as a failure */
    size_t covered_count;
    int covered[MOST_TOMBSTONES];
};

static int open_under_view(const struct plan *plan, const struct namespaces *namespaces, const char *path)
{
    const char *near = path_from(namespaces->host_cwd < 0 ? NULL : plan->cwd, path);

    return open_in_view(near == path ? namespaces->host_root : namespaces->host_cwd, near, O_PATH | O_NOFOLLOW);
}

int renew_open_directory(const struct plan *plan, const struct namespaces *namespaces, const struct path_rule *rule,
                         const char *path)
{
    return layout_must_create(rule->parent) ? open_under_view(plan, namespaces, path)
                                            : open_in_view(namespaces->root, path, O_PATH);
}

static bool is_gone(int number)
{
    return number == ENOENT || number == ENOTDIR || number == ELOOP;
}

/* For a name in a directory that the view has from the host. */
static bool cover(struct renewal *renewal, const struct path_rule *rule, const char *path)
{
    SCOPED int seen = open_in_view(renewal->namespaces->root, path, O_PATH | O_NOFOLLOW);
    struct statx status;

    if (seen < 0 || syscall(SYS_statx, seen, "", AT_EMPTY_PATH, STATX_TYPE, &status) != 0)
        return is_gone(errno) || (errno == EACCES && !renewal->only_looks); /* the helper may get further */
    const bool is_directory = S_ISDIR(status.stx_mode);
    if ((status.stx_attributes & STATX_ATTR_MOUNT_ROOT) ||
        (rule->letters != 0 && !is_directory && (S_ISLNK(status.stx_mode) || (rule->letters & LETTER_C))))
        return true;
    if (renewal->only_looks)
        return false;
    /* Only a copy from the host can lack flags that the directory's mount has. */
    SCOPED int source = rule->by_name ? open_under_view(renewal->plan, renewal->namespaces, path) : -1;
    SCOPED int mount = rule->letters == 0 ? tombstone_plain_cover(is_directory)
                                          : mount_copy_at(source >= 0 ? source : seen, "", rule->mount_flags);
    if (mount < 0 || !mount_attach(mount, seen, ""))
        return is_gone(errno);
    if (rule->letters == 0 && renewal->covered_count < MOST_TOMBSTONES)
        renewal->covered[renewal->covered_count++] = move_fd(&seen);
    return true;
}

/* A tombstone takes a network namespace, which can be slow to make. So it comes second, and only hides the cover. */
static void add_tombstones(struct renewal *renewal)
{
    struct tombstones tombstones = {0};
    struct stat status;

    for (size_t i = 0; i < renewal->covered_count; i++) {
        SCOPED int place = renewal->covered[i];
        SCOPED int mount = fstat(place, &status) == 0 ? tombstone_make(&tombstones, S_ISDIR(status.st_mode)) : -1;
        if (mount >= 0)
            (void)mount_attach(mount, place, "");
    }
    (void)tombstones_seal(&tombstones);
}

static bool cover_matches(struct renewal *renewal, const struct path_rule *pattern)
{
    char directory[PATH_MAX], path[PATH_MAX];
    SCOPED int fd =
        open_in_view(renewal->namespaces->root, path_parent(directory, pattern->path), O_RDONLY | O_DIRECTORY);
    DIR *entries = fd < 0 ? NULL : fdopendir(fd);
    bool covered = true;

    if (entries == NULL)
        return is_gone(errno);
    (void)move_fd(&fd);
    for (const struct dirent *entry; covered && (entry = readdir(entries)) != NULL;)
        if (!path_is_dots(entry->d_name) && path_join(path, directory, entry->d_name) &&
            rule_matches(pattern, path) != NULL)
            covered = cover(renewal, pattern, path);
    closedir(entries);
    return covered;
}

/* type is that of the file to be mounted there, or 0 if there is none. */
static bool remake_mount_point(int directory, const char *name, mode_t type)
{
    SCOPED int writable = mount_writable_copy(directory);
    struct stat status;

    if (writable < 0 || fchdir(directory) != 0)
        return false;
    (void)syscall(SYS_umount2, name, UNMOUNT_FLAGS);
    if (fstatat(writable, name, &status, AT_SYMLINK_NOFOLLOW) == 0) {
        if (type != 0 && !S_ISDIR(type) == !S_ISDIR(status.st_mode))
            return true;
        (void)unlinkat(writable, name, S_ISDIR(status.st_mode) ? AT_REMOVEDIR : 0);
    }
    return type == 0 || (S_ISDIR(type) ? mkdirat(writable, name, 0) : mknodat(writable, name, S_IFREG, 0)) == 0;
}

/* For a name in a directory of the view's own. */
static bool show(const struct renewal *renewal, const struct path_rule *rule)
{
    const int root = renewal->namespaces->root;
    SCOPED int real = open_under_view(renewal->plan, renewal->namespaces, rule->path);
    SCOPED int seen = open_in_view(root, rule->path, O_PATH | O_NOFOLLOW);
    struct stat status = {0};
    char parent[PATH_MAX];

    if (real < 0 || fstat(real, &status) != 0 || S_ISLNK(status.st_mode) || (S_ISDIR(status.st_mode) && !rule->by_name))
        status.st_mode = 0;
    if (status.st_mode == 0 ? seen < 0 : seen >= 0 && fd_is(seen, file_id(&status)))
        return true;
    if (renewal->only_looks)
        return false;
    SCOPED int mount = status.st_mode == 0 ? -1 : mount_copy_at(real, "", rule->mount_flags);
    SCOPED int directory = open_in_view(root, path_parent(parent, rule->path), O_PATH);
    const char *name = path_basename(rule->path);
    return directory >= 0 && remake_mount_point(directory, name, mount < 0 ? 0 : status.st_mode) &&
           (mount < 0 || mount_attach(mount, directory, name));
}

/* A grant that cannot be shown again only gives less, so it must not stop the look at a narrower rule. */
static const struct path_rule *renew_each(struct renewal *renewal, bool heeds_grants)
{
    FOR_EACH (const struct path_rule, rule, renewal->plan->paths.rules) {
        if (!rule->is_kept)
            continue;
        const bool is_shown = layout_must_create(rule->parent);
        const bool is_right =
            is_shown ? show(renewal, rule)
                     : cover(renewal, rule, rule->path) && (!rule->is_pattern || cover_matches(renewal, rule));
        if (!is_right && (renewal->only_looks || (!is_shown && !rule->by_name)) && (heeds_grants || rule_narrows(rule)))
            return rule;
    }
    return NULL;
}

bool renew_is_due(const struct plan *plan, const struct namespaces *namespaces)
{
    return renew_each(&(struct renewal){.plan = plan, .namespaces = namespaces, .only_looks = true}, true) != NULL;
}

const struct path_rule *renew_view(const struct plan *plan, const struct namespaces *namespaces)
{
    struct renewal renewal = {.plan = plan, .namespaces = namespaces};

    renewal.only_looks = (namespaces->user >= 0 && setns(namespaces->user, CLONE_NEWUSER) != 0) ||
                         setns(namespaces->mount, CLONE_NEWNS) != 0 || fchdir(namespaces->host_root) != 0 ||
                         chroot(".") != 0;
    const struct path_rule *lost = renew_each(&renewal, false);
    add_tombstones(&renewal);
    return lost;
}
