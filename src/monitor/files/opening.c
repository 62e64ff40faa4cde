#include "monitor/files/opening.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/files/walk.h"
#include "plan/gates/file_gates.h"

#include <errno.h>
#include <linux/major.h>
#include <sys/sysmacros.h>

/* openat ignores any others, and openat2 refuses them. O_TMPFILE includes O_DIRECTORY. */
enum {
    KNOWN_FLAGS = O_ACCMODE | O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_APPEND | O_NONBLOCK | O_SYNC | O_ASYNC |
                  O_DIRECT | O_NOFOLLOW | O_NOATIME | O_CLOEXEC | O_TMPFILE,
};

static bool may_wait(const struct stat *status, int flags)
{
    const bool is_slow_device = S_ISCHR(status->st_mode) && major(status->st_rdev) != MEM_MAJOR;

    return !(flags & O_NONBLOCK) && (S_ISFIFO(status->st_mode) || is_slow_device);
}

/* /dev/tty is the terminal of whoever opens it. */
static bool is_another_terminal(const struct request *request, const struct stat *status)
{
    return S_ISCHR(status->st_mode) && status->st_rdev == makedev(TTYAUX_MAJOR, 0) && getsid(request->tid) != getsid(0);
}

static int open_existing(const struct request *request, const struct path_call *call, int flags)
{
    const struct location *location = &call->locations[0];

    if (path_call_opens_with(call, O_CREAT | O_EXCL))
        return -EEXIST;
    if (is_another_terminal(request, &location->status))
        return -ENXIO;
    return (int)or_errno(openat(request->monitor->own_fds, path_basename(fd_link(location->object).path),
                                (flags & ~O_NOFOLLOW) | O_NOCTTY | O_CLOEXEC, call->mode));
}

/* Something else may have taken the name since the lookup. Only a plain file is then as good as the one we judged. */
static int open_new(const struct path_call *call, int flags)
{
    const struct location *location = &call->locations[0];
    SCOPED int fd = open_patiently(location->directory, location->name, (unsigned)flags | O_NONBLOCK | O_NOCTTY,
                                   call->mode & ALLPERMS, location->resolve);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0 || fcntl(fd, F_SETFL, flags) != 0)
        return -errno;
    return S_ISREG(status.st_mode) && !is_on_procfs(fd, &status) ? move_fd(&fd) : -EACCES;
}

/* The kernel hands over no O_PATH descriptor. One that is open for reading serves as well, where that gives no more. */
static bool reading_can_stand_in(const struct request *request, const struct location *location, letter_set letters)
{
    const bool may_read = (letters & LETTER_R) && plan_holds(request->plan, P(RPATH));

    if (S_ISDIR(location->status.st_mode))
        return may_read || (location->is_capability && request->plan->policy->directories.count > 0);
    return may_read && S_ISREG(location->status.st_mode);
}

/* An O_PATH descriptor that the kernel makes carries no letters, so it opens nothing, wherever it may lead. */
static long leave_to_kernel(const struct request *request)
{
    return request->call == CALL_openat2 && gates_distrust_openat2(request->plan) ? -ENOSYS : ANSWER_CONTINUE;
}

long open_for_caller(struct request *request, const struct path_call *call, const struct standing *standing)
{
    const struct location *location = &call->locations[0];
    const bool is_path_only = path_call_opens_with(call, O_PATH);
    const int flags = (int)call->operands[0] & KNOWN_FLAGS;

    if (is_path_only && !reading_can_stand_in(request, location, standing->letters))
        return leave_to_kernel(request);
    if (location->object >= 0 && may_wait(&location->status, flags) && !request->may_block)
        return ANSWER_BLOCKS;
    if ((path_call_needs(call) & LETTER_C) && !request_take_umask(request))
        return -ESRCH;
    if ((path_call_needs(call) & ~(letter_set)LETTER_R) && !request_is_live(request))
        return -ESRCH;

    SCOPED int fd = location->object >= 0 ? open_existing(request, call, flags) : open_new(call, flags);
    if (fd < 0)
        return is_path_only && fd == -EACCES ? leave_to_kernel(request) : fd;
    const letter_set usable = plan_holds(request->plan, P(RPATH)) ? WRITTEN_LETTERS : WRITTEN_LETTERS & ~LETTER_R;
    if (location->is_capability && fcntl(fd, F_SETSIG, LETTER_TAG + (int)(location->letters & usable)) != 0)
        return -errno;
    return request_return_fd(request, fd, flags & O_CLOEXEC);
}
