#include "monitor/files/walk.h"

#include "base/kernel.h"
#include "base/text.h"
#include "monitor/files/host_side.h"
#include "monitor/files/procfs.h"
#include "plan/verdict.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

struct walker {
    struct request *request;
    const struct target *target;
    struct location *location;
    int root, here;
    struct path_walk rest;
};

static bool read_fd_link(const struct monitor *monitor, int fd, char path[static PATH_MAX])
{
    return read_link(monitor->own_fds, path_basename(fd_link(fd).path), path);
}

/* If the launcher was started in a chroot, the view's paths come with that directory in front. */
static const char *view_prefix(const struct monitor *monitor)
{
    static char root[PATH_MAX];
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    pthread_mutex_lock(&lock);
    const bool is_known = root[0] != '\0' || read_fd_link(monitor, monitor->root, root);
    pthread_mutex_unlock(&lock);
    return is_known ? root : "/";
}

bool path_of(const struct monitor *monitor, int fd, char path[static PATH_MAX])
{
    const char *root = monitor->plan->namespaces.mount ? view_prefix(monitor) : "/";

    if (!read_fd_link(monitor, fd, path))
        return false;
    if (root[1] != '\0' && path_within(path, root)) {
        const char *inside = path[strlen(root)] == '\0' ? "/" : path + strlen(root);
        memmove(path, inside, strlen(inside) + 1);
    }
    return true;
}

static void call_caller_self(struct request *request, char path[static PATH_MAX])
{
    const char *rest = path + strlen("/proc/");
    char tail[PATH_MAX];
    uint64_t pid;

    if (!starts_with(path, "/proc/") || !scan_number(&rest, INT_MAX, &pid) || (*rest != '\0' && *rest != '/') ||
        request_caller(request) == NULL || (pid_t)pid != request->caller.pid)
        return;
    memcpy(tail, rest, strlen(rest) + 1);
    if (snprintf(path, PATH_MAX, "/proc/self%s", tail) >= PATH_MAX)
        path[0] = '\0';
}

/* A place too deep to have a name is judged as the nearest directory above that has one, if no rule lies between. */
static bool name_too_deep(const struct request *request, int fd, char path[static PATH_MAX])
{
    SCOPED int here = fcntl(fd, F_DUPFD_CLOEXEC, 0);

    while (here >= 0 && !path_of(request->monitor, here, path))
        replace_fd(&here, errno == ENAMETOOLONG ? openat(here, "..", O_PATH | O_CLOEXEC) : -1);
    if (here < 0 || path[0] != '/')
        return false;
    FOR_EACH (const struct path_rule, rule, request->plan->paths.rules)
        if (path_within(rule->path, path))
            return false;
    return true;
}

void name_location(struct request *request, int fd, const char *name, struct location *location)
{
    const bool is_named = path_of(request->monitor, fd, location->path) &&
                          (name == NULL || path_join(location->path, location->path, name));

    if (!is_named && (errno != ENAMETOOLONG || !name_too_deep(request, fd, location->path)))
        location->path[0] = '\0';
    call_caller_self(request, location->path);
}

/* Most paths hold no link, and then all their directories can be crossed in one call. */
static void cross_plain_directories(struct walker *walker)
{
    char *text = walker->rest.rest + strspn(walker->rest.rest, "/"), *end = text + strlen(text);

    while (end > text && end[-1] == '/')
        end--;
    end = memrchr(text, '/', (size_t)(end - text));
    if (end == NULL)
        return;
    *end = '\0';
    const int directory =
        sys_openat2(walker->here, text, O_PATH | O_DIRECTORY | O_CLOEXEC, 0, RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS);
    *end = '/';
    if (directory >= 0) {
        replace_fd(&walker->here, directory);
        walker->rest.rest = end;
    }
}

static bool start_from(struct walker *walker, int directory)
{
    replace_fd(&walker->here, fcntl(directory, F_DUPFD_CLOEXEC, 0));
    if (walker->here >= 0)
        cross_plain_directories(walker);
    return walker->here >= 0;
}

static const struct path_rule *rule_to_follow(const struct plan *plan, const char *path)
{
    const struct path_rule *rule = plan->namespaces.mount && path[0] == '/' ? paths_nearest(&plan->paths, path) : NULL;

    return rule != NULL && rule_follows(rule) != 0 && strcmp(rule->path, path) == 0 ? rule : NULL;
}

/*
 * Names the last component, and gives the directory that really holds it. A directory is entered only in the view:
 * through one of the host's, the caller would get round the view's mounts.
 */
static int open_holder(struct walker *walker, const char *name)
{
    const struct plan *plan = walker->request->plan;
    struct location *location = walker->location;
    char parent[PATH_MAX];
    struct stat status = {0};

    name_location(walker->request, walker->here, name, location);
    const struct path_rule *rule = rule_to_follow(plan, location->path);
    SCOPED int holder = rule == NULL ? -1 : host_side_open_directory(plan, path_parent(parent, location->path));
    const bool is_there = holder >= 0 && fstatat(holder, name, &status, AT_SYMLINK_NOFOLLOW) == 0;
    location->is_detoured = holder >= 0 && (walker->target->is_entry || !S_ISDIR(status.st_mode)) &&
                            (rule->by_name || !is_there || !same_file(rule->id, file_id(&status)));
    return location->is_detoured ? move_fd(&holder) : fcntl(walker->here, F_DUPFD_CLOEXEC, 0);
}

static bool is_at_root(const struct walker *walker)
{
    struct stat root;

    return fstat(walker->root, &root) != 0 || fd_is(walker->here, file_id(&root));
}

/* As fs.protected_symlinks does: in a directory like /tmp, a stranger's link is not followed. */
static bool may_follow(int directory, const struct stat *link)
{
    struct stat holder;

    return link->st_uid == geteuid() || (fstat(directory, &holder) == 0 &&
                                         (holder.st_uid == link->st_uid || (~holder.st_mode & (S_ISVTX | S_IWOTH))));
}

static bool read_proc_link(struct walker *walker, const char *name, char text[static PATH_MAX])
{
    const struct process_status *caller = request_caller(walker->request);

    if (caller != NULL && strcmp(name, "self") == 0)
        return snprintf(text, PATH_MAX, "%d", caller->pid) > 0;
    if (caller != NULL && strcmp(name, "thread-self") == 0)
        return snprintf(text, PATH_MAX, "%d/task/%d", caller->pid, walker->request->tid) > 0;
    return read_link(walker->here, name, text);
}

enum step {
    STEP_FAILED,
    STEP_ON,
    STEP_DONE
};

static enum step refuse(int number)
{
    errno = number;
    return STEP_FAILED;
}

/* A link in /proc leads to an open file. Landlock would keep the caller from another process's, and so must we. */
static enum step jump(struct walker *walker, const char *name)
{
    struct location *location = walker->location;

    name_location(walker->request, walker->here, NULL, location);
    if (!procfs_is_inside(walker->request, location->path))
        return refuse(EACCES);
    SCOPED int destination = openat(walker->here, name, O_PATH | O_CLOEXEC);
    if (destination < 0 || fstat(destination, &location->status) != 0)
        return STEP_FAILED;
    if (!walk_is_done(&walker->rest)) {
        replace_fd(&walker->here, move_fd(&destination));
        return STEP_ON;
    }
    name_location(walker->request, destination, NULL, location);
    location->object = move_fd(&destination);
    return STEP_DONE;
}

/* Gives false for a link whose own name is hidden, where no mount covers it. */
static bool pass_link(const struct walker *walker, const char *name)
{
    const struct plan *plan = walker->request->plan;
    const struct observer *observer = walker->request->monitor->observer;
    const bool may_be_hidden = plan->layers.narrows && plan->policy->restrictions.count > 0;

    if (observer == NULL && !may_be_hidden)
        return true;
    name_location(walker->request, walker->here, name, walker->location);
    if (observer != NULL)
        observer->note_link(walker->location->path);
    return !may_be_hidden || !verdict_unlists(&plan->paths, walker->location->path);
}

static enum step follow(struct walker *walker, int holder, int link, const char *name)
{
    enum {
        PROC_ROOT_INODE = 1
    };
    const bool in_proc = is_on_procfs(link, &walker->location->status);
    char text[PATH_MAX];
    struct stat directory;

    if (in_proc && (fstat(holder, &directory) != 0 || directory.st_ino != PROC_ROOT_INODE))
        return jump(walker, name);
    if (!pass_link(walker, name))
        return refuse(ENOENT);
    if (!may_follow(holder, &walker->location->status))
        return refuse(EACCES);
    if (!(in_proc ? read_proc_link(walker, name, text) : read_link(link, "", text)) ||
        !walk_follow(&walker->rest, text))
        return STEP_FAILED;
    return text[0] != '/' || start_from(walker, walker->root) ? STEP_ON : STEP_FAILED;
}

static enum step arrive(struct walker *walker, int holder, int object, const char *name)
{
    struct location *location = walker->location;
    const bool has_slash = *walker->rest.rest == '/';

    location->error = object < 0 ? errno : 0;
    location->directory = holder;
    location->object = object;
    location->name = location->last;
    location->resolve = RESOLVE_NO_SYMLINKS;
    memcpy(stpcpy(location->last, name), has_slash ? "/" : "", has_slash ? 2 : 1);
    if (object >= 0 && path_is_dots(name))
        name_location(walker->request, object, NULL, location);
    location->is_by_path = true;
    if (has_slash && walker->target->may_create && !path_is_dots(name)) {
        location_release(location);
        location->error = EISDIR;
    } else if (object >= 0 && has_slash && !S_ISDIR(location->status.st_mode) && !walker->target->is_entry) {
        location_release(location);
        location->error = ENOTDIR;
    }
    return STEP_DONE;
}

static enum step take_step(struct walker *walker, const char *name)
{
    const struct target *target = walker->target;
    const bool is_last = walk_is_done(&walker->rest);
    const bool has_slash = *walker->rest.rest == '/';
    const bool follows = !is_last || (has_slash ? !target->is_entry && !target->may_create : target->follows);
    SCOPED int last_holder = is_last ? open_holder(walker, name) : -1;
    const int holder = is_last ? last_holder : walker->here;

    if (holder < 0)
        return STEP_FAILED;
    const bool stays = strcmp(name, "..") == 0 && is_at_root(walker);
    SCOPED int next = openat(holder, stays ? "." : name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    if (next >= 0 && fstat(next, &walker->location->status) != 0)
        return STEP_FAILED;
    if (next >= 0 && S_ISLNK(walker->location->status.st_mode) && follows)
        return follow(walker, holder, next, name);
    if (is_last && (next >= 0 || errno == ENOENT))
        return arrive(walker, move_fd(&last_holder), move_fd(&next), name);
    if (next < 0)
        return STEP_FAILED;
    replace_fd(&walker->here, move_fd(&next));
    return STEP_ON;
}

/* A path that breaks off is still named, with the rest as it was written, so that its rule can be found. */
static void give_up(struct walker *walker, const char *name)
{
    struct location *location = walker->location;

    location->error = errno;
    name_location(walker->request, walker->here, path_is_dots(name) ? NULL : name, location);
    const size_t length = strlen(location->path);
    if (length > 0 && strstr(walker->rest.rest, "..") == NULL)
        (void)snprintf(location->path + length, PATH_MAX - length, "%s", walker->rest.rest);
}

/* Appends a path as if it held no link. False where it climbs past the root, or ends in a way that takes a directory.
 */
static bool append_plainly(char path[static PATH_MAX], const char *text, bool *climbs)
{
    char name[NAME_MAX + 1] = ".";

    for (size_t length; *(text += strspn(text, "/")) != '\0'; text += length) {
        length = strcspn(text, "/");
        if (length > NAME_MAX)
            return false;
        *(char *)mempcpy(name, text, length) = '\0';
        *climbs |= strcmp(name, "..") == 0;
        if (strcmp(name, "..") == 0 ? !path_to_parent(path) : strcmp(name, ".") != 0 && !path_join(path, path, name))
            return false;
    }
    return !path_is_dots(name) && text[-1] != '/';
}

/*
 * Most paths hold no link. One call then finds the file and shows that, and the text gives its name. A rename could
 * change where a relative path starts or where ".." leads, so such a name is checked against the kernel's.
 */
static bool walk_straight(struct request *request, const struct target *target, int start, struct location *location)
{
    const bool is_absolute = target->text[0] == '/';
    char *path = location->path, actual[PATH_MAX];
    bool needs_check = !is_absolute;

    if (target->is_entry || target->resolve != 0 ||
        !(is_absolute ? path_join(path, "/", "") : path_of(request->monitor, start, path)) || path[0] != '/' ||
        !append_plainly(path, target->text, &needs_check) || path_within(path, "/proc") ||
        rule_to_follow(request->plan, path) != NULL)
        return false;
    SCOPED int object = sys_openat2(is_absolute ? request->monitor->root : start, target->text,
                                    O_PATH | O_CLOEXEC | (target->follows ? 0 : O_NOFOLLOW), 0,
                                    RESOLVE_NO_SYMLINKS | (is_absolute ? RESOLVE_IN_ROOT : 0));
    if (object < 0 ? errno != ENOENT || target->may_create : fstat(object, &location->status) != 0)
        return false;
    if (object >= 0 && needs_check && !(path_of(request->monitor, object, actual) && strcmp(actual, path) == 0))
        return false;
    location->error = object < 0 ? ENOENT : 0;
    location->object = move_fd(&object);
    location->is_by_path = true;
    return true;
}

void walk(struct request *request, const struct target *target, int root, int start, struct location *location)
{
    struct walker walker;
    char name[NAME_MAX + 1];
    enum step step = STEP_ON;

    if (walk_straight(request, target, start, location))
        return;
    location->path[0] = '\0';
    walker.request = request;
    walker.target = target;
    walker.location = location;
    walker.root = root;
    walker.here = -1;
    if (!walk_start(&walker.rest, target->text) || !start_from(&walker, target->text[0] == '/' ? root : start)) {
        location->error = errno;
        return;
    }
    while (step == STEP_ON) {
        const bool has_name = walk_next(&walker.rest, name);
        if (!has_name)
            memcpy(name, ".", sizeof ".");
        step = has_name || errno == 0 ? take_step(&walker, name) : STEP_FAILED;
    }
    if (step == STEP_FAILED)
        give_up(&walker, name);
    close_fd(&walker.here);
}
