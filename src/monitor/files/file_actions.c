/* Each acts on the descriptors that the lookup holds. A call with no form for those goes through /proc/self/fd. */
#include "monitor/files/file_actions.h"

#include "base/kernel.h"

#include <errno.h>
#include <linux/limits.h>
#include <signal.h>
#include <sys/inotify.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <sys/xattr.h>

struct job {
    struct request *request;
    struct path_call *call;
    const struct location *place;
    const uint64_t *operands;
    letter_set letters;
    struct fd_link link;
    bool is_open; /* the call is one on a descriptor, and we have the caller's own */
};

/* Copies a result out, if there is one. */
static long deliver(const struct job *job, long result, uint64_t address, const void *bytes, size_t size)
{
    const int error = result < 0 ? -errno : request_write(job->request, address, bytes, size);

    return error != 0 ? error : result;
}

static size_t at_most(uint64_t size, size_t limit)
{
    return size < limit ? size : limit;
}

/* The kernel would hold the file to our limit on size, and not to the caller's. */
static long do_truncate(const struct job *job)
{
    const off_t length = (off_t)job->operands[0];
    struct rlimit limit;

    if (length > job->place->status.st_size && S_ISREG(job->place->status.st_mode) &&
        (prlimit(job->request->tid, RLIMIT_FSIZE, NULL, &limit) != 0 || (rlim_t)length > limit.rlim_cur)) {
        if (request_caller(job->request) != NULL)
            (void)syscall(SYS_tgkill, job->request->caller.pid, job->request->tid, SIGXFSZ);
        return -EFBIG;
    }
    return or_errno(truncate(job->link.path, length));
}

static long do_stat(const struct job *job)
{
    return deliver(job, 0, job->operands[0], &job->place->status, sizeof job->place->status);
}

static long do_statx(const struct job *job)
{
    struct statx status;
    const int flags = (job->call->at_flags & AT_STATX_SYNC_TYPE) | AT_EMPTY_PATH;
    const int result = (int)syscall(SYS_statx, job->place->object, "", flags, (unsigned)job->operands[0], &status);

    return deliver(job, result, job->operands[1], &status, sizeof status);
}

static long do_statfs(const struct job *job)
{
    struct statfs status;

    return deliver(job, fstatfs(job->place->object, &status), job->operands[0], &status, sizeof status);
}

static long do_access(const struct job *job)
{
    const int mode = (int)job->operands[0];
    const bool is_directory = S_ISDIR(job->place->status.st_mode);

    if (((mode & R_OK) && !(job->letters & LETTER_R)) ||
        ((mode & X_OK) && !is_directory && !(job->letters & LETTER_X)) ||
        ((mode & W_OK) && !(job->letters & (is_directory ? LETTER_W | LETTER_C : LETTER_W))))
        return -EACCES;
    return or_errno(
        syscall(SYS_faccessat2, job->place->object, "", mode, AT_EMPTY_PATH | (job->call->at_flags & AT_EACCESS)));
}

static long do_readlink(const struct job *job)
{
    char text[PATH_MAX];

    if ((int)job->operands[1] <= 0 || !S_ISLNK(job->place->status.st_mode))
        return -EINVAL;
    const ssize_t length = readlinkat(job->place->object, "", text, at_most((uint32_t)job->operands[1], sizeof text));
    return deliver(job, length, job->operands[0], text, (size_t)length);
}

static int read_xattr_name(const struct job *job, char name[static XATTR_NAME_MAX + 1])
{
    const int error = request_read_string(job->request, job->operands[0], name, XATTR_NAME_MAX + 1);

    return error == -ENAMETOOLONG ? -ERANGE : error;
}

static long do_get_xattr(const struct job *job)
{
    char name[XATTR_NAME_MAX + 1], value[XATTR_SIZE_MAX];
    const size_t room = at_most(job->operands[2], sizeof value);
    const int error = read_xattr_name(job, name);

    if (error != 0)
        return error;
    const ssize_t length = getxattr(job->link.path, name, value, room);
    return deliver(job, length, job->operands[1], value, at_most((size_t)length, room));
}

static long do_list_xattrs(const struct job *job)
{
    char names[XATTR_LIST_MAX];
    const size_t room = at_most(job->operands[1], sizeof names);
    const ssize_t length = listxattr(job->link.path, names, room);

    return deliver(job, length, job->operands[0], names, at_most((size_t)length, room));
}

static long do_set_xattr(const struct job *job)
{
    char name[XATTR_NAME_MAX + 1], value[XATTR_SIZE_MAX];
    const size_t size = job->operands[2];
    int error = size > sizeof value ? -E2BIG : read_xattr_name(job, name);

    if (error == 0)
        error = request_read(job->request, job->operands[1], value, size);
    return error != 0 ? error : or_errno(setxattr(job->link.path, name, value, size, (int)job->operands[3]));
}

static long do_remove_xattr(const struct job *job)
{
    char name[XATTR_NAME_MAX + 1];
    const int error = read_xattr_name(job, name);

    return error != 0 ? error : or_errno(removexattr(job->link.path, name));
}

static long do_watch(const struct job *job)
{
    if (!job->request->plan->host.can_borrow_fds)
        return ANSWER_CONTINUE;
    SCOPED int watcher = request_borrow(job->request, (int)job->operands[0]);
    if (watcher < 0)
        return watcher;
    return or_errno(inotify_add_watch(watcher, job->link.path, (uint32_t)job->operands[1] & ~(uint32_t)IN_DONT_FOLLOW));
}

static long do_chmod(const struct job *job)
{
    if (job->is_open)
        return or_errno(fchmod(job->place->object, job->call->mode));
    return S_ISLNK(job->place->status.st_mode) ? -EOPNOTSUPP : or_errno(chmod(job->link.path, job->call->mode));
}

static long do_chown(const struct job *job)
{
    if (job->is_open)
        return or_errno(fchown(job->place->object, (uid_t)job->operands[0], (gid_t)job->operands[1]));
    return or_errno(fchownat(job->place->object, "", (uid_t)job->operands[0], (gid_t)job->operands[1], AT_EMPTY_PATH));
}

/* utime gives two numbers of seconds. The others give two pairs of seconds and fractions. */
static long do_times(const struct job *job)
{
    enum {
        MILLION = 1000000
    };
    const enum action action = job->call->action;
    long given[4] = {0};

    if (job->operands[0] == 0)
        return or_errno(utimensat(job->place->object, "", NULL, AT_EMPTY_PATH));
    const int error =
        request_read(job->request, job->operands[0], given, sizeof given / (action == ACTION_UTIME ? 2 : 1));
    if (error != 0)
        return error;
    if (action == ACTION_UTIMES && ((unsigned long)given[1] >= MILLION || (unsigned long)given[3] >= MILLION))
        return -EINVAL;
    const long scale = action == ACTION_UTIMES ? 1000 : 1;
    const struct timespec whole[] = {{given[0], 0}, {given[1], 0}};
    const struct timespec fine[] = {{given[0], given[1] * scale}, {given[2], given[3] * scale}};
    return or_errno(utimensat(job->place->object, "", action == ACTION_UTIME ? whole : fine, AT_EMPTY_PATH));
}

/* Only a file or a directory is opened for this, because opening a device can do harm. */
static long do_inode_flags(const struct job *job)
{
    const unsigned command = (unsigned)job->operands[0];
    char value[32];
    const int error = request_read(job->request, job->operands[1], value,
                                   _IOC_SIZE(command) == sizeof(long) ? sizeof(int) : _IOC_SIZE(command));

    if (error != 0 || (!S_ISREG(job->place->status.st_mode) && !S_ISDIR(job->place->status.st_mode)))
        return error != 0 ? error : -ENOTTY;
    SCOPED int opened = job->is_open ? -1 : open(job->link.path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return !job->is_open && opened < 0 ? -errno
                                       : or_errno(ioctl(job->is_open ? job->place->object : opened, command, value));
}

long perform_for_caller(struct request *request, struct path_call *call, const struct rights *rights)
{
    static long (*const actions[ACTION_COUNT])(const struct job *job) = {
        [ACTION_TRUNCATE] = do_truncate,
        [ACTION_STAT] = do_stat,
        [ACTION_STATX] = do_statx,
        [ACTION_STATFS] = do_statfs,
        [ACTION_ACCESS] = do_access,
        [ACTION_READLINK] = do_readlink,
        [ACTION_GET_XATTR] = do_get_xattr,
        [ACTION_LIST_XATTRS] = do_list_xattrs,
        [ACTION_WATCH] = do_watch,
        [ACTION_CHMOD] = do_chmod,
        [ACTION_CHOWN] = do_chown,
        [ACTION_UTIME] = do_times,
        [ACTION_UTIMES] = do_times,
        [ACTION_UTIMENS] = do_times,
        [ACTION_SET_XATTR] = do_set_xattr,
        [ACTION_REMOVE_XATTR] = do_remove_xattr,
        [ACTION_INODE_FLAGS] = do_inode_flags,
    };
    const struct job job = {request,
                            call,
                            call->locations,
                            call->operands,
                            rights->letters,
                            fd_link(call->locations[0].object),
                            call->targets[0].is_open_file && request->plan->host.can_borrow_fds};

    if (actions[call->action] == NULL)
        return -ENOSYS;
    return request_is_live(request) ? actions[call->action](&job) : -ESRCH;
}
