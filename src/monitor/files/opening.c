#include "monitor/files/opening.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/files/entries.h"
#include "monitor/files/own_entries.h"
#include "monitor/files/procfs.h"
#include "plan/capability_tag.h"
#include "plan/gates/file_gates.h"

#include <errno.h>
#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

/* openat ignores any others, and openat2 refuses them. O_TMPFILE includes O_DIRECTORY. */
enum {
    KNOWN_FLAGS = O_ACCMODE | O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_APPEND | O_NONBLOCK | O_SYNC | O_ASYNC |
                  O_DIRECT | O_NOFOLLOW | O_NOATIME | O_CLOEXEC | O_TMPFILE,
};

static bool may_wait(const struct stat *status, int flags)
{
    const unsigned kind = major(status->st_rdev);
    const bool is_slow_device =
        S_ISCHR(status->st_mode) && kind != MEM_MAJOR && kind != TTYAUX_MAJOR && kind != UNIX98_PTY_SLAVE_MAJOR;

    return !(flags & O_NONBLOCK) && (S_ISFIFO(status->st_mode) || is_slow_device);
}

/* /dev/tty is the terminal of whoever opens it. That of another session is found by its number. */
static int open_other_terminal(const struct request *request, int flags)
{
    const dev_t device = process_terminal(request->tid);
    char path[sizeof "dev/pts/4294967295"];

    (void)snprintf(path, sizeof path, "dev/pts/%u", minor(device));
    const int fd = major(device) == UNIX98_PTY_SLAVE_MAJOR ? openat(request->monitor->root, path, flags) : -1;
    return fd < 0 ? -ENXIO : fd;
}

static bool is_device(const struct stat *status, unsigned number)
{
    return S_ISCHR(status->st_mode) && status->st_rdev == makedev(TTYAUX_MAJOR, number);
}

static int open_existing(const struct request *request, const struct path_call *call, int flags)
{
    enum {
        OWN_TERMINAL = 0,
        NEW_TERMINAL = 2
    };
    const struct location *location = &call->locations[0];

    flags = (flags & ~O_NOFOLLOW) | O_NOCTTY | O_CLOEXEC;
    if (location->is_capability && S_ISDIR(location->status.st_mode) && !(flags & OPEN_TMPFILE))
        flags = (flags & ~TAG_FLAGS) | location->tag_flags;
    if (is_device(&location->status, OWN_TERMINAL) && getsid(request->tid) != getsid(0))
        return open_other_terminal(request, flags);
    const int fd = (int)or_errno(
        openat(request->monitor->own_fds, path_basename(fd_link(location->object).path), flags, call->mode));
    if (fd >= 0 && is_device(&location->status, NEW_TERMINAL) && request->plan->layers.shares_terminals)
        own_entries_note_terminal(request->monitor, fd);
    return fd;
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

long open_for_caller(struct request *request, const struct path_call *call, const struct rights *rights)
{
    const struct location *location = &call->locations[0];
    const bool is_path_only = path_call_opens_with(call, O_PATH);
    const int flags = (int)call->operands[0] & KNOWN_FLAGS;

    if (is_path_only && !reading_can_stand_in(request, location, rights->letters))
        return leave_to_kernel(request);
    if (location->object >= 0 && may_wait(&location->status, flags) && !request->may_block)
        return ANSWER_BLOCKS;
    if ((path_call_needs(call) & LETTER_C) && !request_take_umask(request))
        return -ESRCH;
    if ((path_call_needs(call) & ~(letter_set)LETTER_R) && !request_is_live(request))
        return -ESRCH;

    SCOPED int fd = location->object >= 0 ? open_existing(request, call, flags)
                                          : open_new(call, rights->is_shared_entry ? flags | O_EXCL : flags);
    if (fd >= 0 && location->object < 0)
        entries_changed(request, rights, location, true);
    if (fd < 0)
        return is_path_only && fd == -EACCES ? leave_to_kernel(request) : fd;
    const letter_set usable = plan_holds(request->plan, P(RPATH)) ? WRITTEN_LETTERS : WRITTEN_LETTERS & ~LETTER_R;
    if (location->is_capability && !tag_set(fd, location->letters & usable))
        return -errno;
    /* Our copy must be closed before the caller goes on: it would keep a lock held, or a new program from running. */
    const int number = request_install(request, fd, flags & O_CLOEXEC);
    /* If a signal has taken the caller away, this keeps the file for the call's second try. */
    return number == -ENOENT || number == -ESRCH ? request_return_fd(request, fd, flags & O_CLOEXEC) : number;
}
