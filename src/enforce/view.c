/*
 * The view is mounted on top of "/". That does not move this process's own root, so the host's paths stay in reach as
 * sources, and the view is reached through a descriptor. The old tree is never unmounted, which would wait for an RCU
 * grace period: it lies under the command's root, and the command can neither unmount nor chroot.
 */
#include "enforce/view.h"

#include "enforce/mounts.h"
#include "enforce/tombstone.h"
#include "plan/layout.h"

#include <errno.h>
#include <string.h>
#include <sys/syscall.h>

enum {
    CROSS_ONLY = 0111
};

struct view {
    const struct plan *plan;
    int root;
    bool root_is_bound; /* and not a tmpfs of ours */
    struct tombstones tombstones;
    char made[PATH_MAX]; /* the directory that was made last */
};

static const struct path_rule *mount_over(const struct view *view, const char *path)
{
    return layout_nearest_mount(paths_nearest(&view->plan->paths, path));
}

/* Makes a directory and its parents, from the mount that it lies in, which must be one of our own. */
static bool make_directories(struct view *view, const struct path_rule *mount, const char *directory)
{
    const mode_t mode = mount != NULL && mount->mount == MOUNT_FRESH ? 0755 : CROSS_ONLY;
    const size_t length = strlen(directory);
    char path[PATH_MAX];

    memcpy(path, directory, length + 1);
    for (size_t end = (mount == NULL ? 1 : strlen(mount->path)) + 1; end <= length; end++) {
        if (directory[end] != '/' && directory[end] != '\0')
            continue;
        path[end] = '\0';
        if (!path_within(view->made, path) && mkdirat(view->root, path + 1, mode) != 0 && errno != EEXIST)
            return false;
        path[end] = directory[end];
    }
    memcpy(view->made, directory, length + 1);
    return true;
}

static bool make_parents(struct view *view, const struct path_rule *mount, const char *path)
{
    char parent[PATH_MAX];

    return make_directories(view, mount, path_parent(parent, path));
}

static bool make_mount_point(struct view *view, const struct path_rule *rule)
{
    const struct path_rule *mount = layout_nearest_mount(rule->parent);

    if (S_ISDIR(rule->type))
        return make_directories(view, mount, rule->path);
    return make_parents(view, mount, rule->path) && mknodat(view->root, rule->path + 1, S_IFREG, 0) == 0;
}

static int make_mount(struct view *view, const struct path_rule *rule)
{
    if (rule->mount == MOUNT_TOMBSTONE)
        return tombstone_make(&view->tombstones, S_ISDIR(rule->type));
    if (rule->mount == MOUNT_TERMINALS)
        return mount_terminals();
    if (rule->mount != MOUNT_BIND)
        return mount_tmpfs(rule->mount == MOUNT_FRESH ? "1777" : "111");
    SCOPED int copy = mount_copy(path_from(view->plan->cwd, rule->path), rule->mount_flags);
    return copy >= 0 && fd_is(copy, rule->id) ? move_fd(&copy) : -1;
}

static bool add_mount(struct view *view, const struct path_rule *rule)
{
    SCOPED int mount = make_mount(view, rule);

    if (mount < 0)
        return false;
    if (layout_must_create(rule->parent))
        return make_mount_point(view, rule) && mount_attach(mount, view->root, rule->path + 1);
    /* This one lies in a directory of the host's, where a link could have been put in the way. */
    SCOPED int point = open_in_view(view->root, rule->path, O_PATH | O_NOFOLLOW);
    return point >= 0 && mount_attach(mount, point, "");
}

static bool add_root(struct view *view)
{
    const struct path_rule *rule = mount_over(view, "/");

    if (syscall(SYS_mount, NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) != 0)
        return fail_errno("mount namespaces cannot be used here");
    view->root_is_bound = rule != NULL;
    view->root = rule != NULL ? make_mount(view, rule) : mount_tmpfs("111");
    return (view->root >= 0 && mount_attach(view->root, AT_FDCWD, "/")) || fail_errno("cannot mount the view's root");
}

static bool is_ours_to_make(const struct view *view, const char *path)
{
    const struct path_rule *mount = mount_over(view, path);

    return layout_must_create(mount) && (mount == NULL || mount->mount != MOUNT_TOMBSTONE);
}

static bool add_waypoint(struct view *view, const struct waypoint *point)
{
    const struct path_rule *mount = mount_over(view, point->path);

    if (!is_ours_to_make(view, point->path))
        return true;
    if (point->target == NULL)
        return make_directories(view, mount, point->path);
    return make_parents(view, mount, point->path) &&
           (symlinkat(point->target, view->root, point->path + 1) == 0 || errno == EEXIST);
}

static bool add_rules(struct view *view)
{
    FOR_EACH (const struct path_rule, rule, view->plan->paths.rules) {
        if (rule->mount != MOUNT_NONE && rule->path[1] != '\0' && !add_mount(view, rule))
            return fail_errno("cannot mount %s", rule->path);
        if (rule->by_name && is_ours_to_make(view, rule->path) &&
            !make_parents(view, mount_over(view, rule->path), rule->path))
            return fail_errno("cannot make the way to %s", rule->path);
        if (rule->mount == MOUNT_TERMINALS && !add_waypoint(view, &(struct waypoint){"/dev/ptmx", "pts/ptmx"}))
            return fail_errno("cannot make /dev/ptmx");
    }
    FOR_EACH (const struct waypoint, point, view->plan->paths.trail.waypoints)
        if (!add_waypoint(view, point))
            return fail_errno("cannot make the way through %s", point->path);
    return true;
}

/* The old one would lead out of the view, so the command gets another that is just as deleted. */
static int make_deleted_directory(void)
{
    SCOPED int scratch = mount_tmpfs("700");

    if (scratch < 0 || mkdirat(scratch, "deleted", CROSS_ONLY) != 0)
        return -1;
    SCOPED int directory = openat(scratch, "deleted", O_PATH | O_CLOEXEC);
    return directory >= 0 && unlinkat(scratch, "deleted", AT_REMOVEDIR) == 0 ? move_fd(&directory) : -1;
}

static bool open_cwd(struct view *view, int *cwd)
{
    const char *path = view->plan->cwd;

    if (path == NULL)
        *cwd = make_deleted_directory();
    else if (add_waypoint(view, &(struct waypoint){path, NULL}))
        *cwd = open_in_view(view->root, path, O_PATH | O_DIRECTORY);
    return *cwd >= 0 || fail_errno("cannot find the current directory in the view");
}

static bool seal(const struct view *view)
{
    const struct plan *plan = view->plan;

    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        /* These were writable until the mount points in them were made. */
        const unsigned flags = rule->mount == MOUNT_MASK ? MOUNT_ATTR_RDONLY : rule->mount_flags;
        if ((rule->mount != MOUNT_MASK && rule->mount != MOUNT_FRESH) || flags == 0)
            continue;
        SCOPED int mount = open_in_view(view->root, rule->path, O_PATH);
        if (mount < 0 || !mount_restrict(mount, flags, false))
            return fail_errno("cannot restrict %s", rule->path);
    }
    if (!view->root_is_bound && plan->mounts_guard_attributes && plan_holds(plan, P(FATTR) | P(CHOWN)) &&
        !mount_restrict(view->root, MOUNT_ATTR_RDONLY, false))
        return fail_errno("cannot make the view's root read-only");
    return tombstones_seal(&view->tombstones);
}

bool view_build(const struct plan *plan, int *root, int *cwd)
{
    struct view view = {.plan = plan, .root = -1};

    umask(0);
    const bool built = add_root(&view) && add_rules(&view) && open_cwd(&view, cwd) && seal(&view);
    *root = view.root;
    return built;
}
