#include "report/log_file.h"

#include "plan/outputs.h"

#include <errno.h>
#include <linux/major.h>
#include <sys/sysmacros.h>

enum {
    NULL_MINOR = 3,
    FULL_MINOR = 7,
    FLAGS = O_WRONLY | O_APPEND | O_NOCTTY | O_NONBLOCK | O_CLOEXEC
};

bool log_file_make(const struct plan *plan, bool *is_new)
{
    const char *path = plan->policy->log;

    if (!output_check_way(plan, path))
        return false;
    if (output_is_stream(path))
        return true;
    SCOPED int fd = open(path, FLAGS | O_CREAT | O_EXCL, DEFFILEMODE);
    *is_new = fd >= 0;
    return fd >= 0 || errno == EEXIST || fail_errno("cannot open the log %s", path);
}

static bool take_from_command(struct plan *plan, struct file_id log)
{
    const char *path = plan->policy->log;
    size_t count = 0;

    FOR_EACH (const struct handed_fd, handed, plan->handed) {
        if (!same_file(handed->id, log))
            plan->handed.items[count++] = *handed;
        else if (handed->fd > STDERR_FILENO && output_is_stream(path))
            close(handed->fd);
        else
            return fail("cannot use %s as the log: the command would have it as descriptor %d", path, handed->fd);
    }
    plan->handed.count = count;
    return true;
}

static bool check(struct plan *plan, const struct stat *status)
{
    const char *path = plan->policy->log;

    if (S_ISCHR(status->st_mode) &&
        (status->st_rdev == makedev(MEM_MAJOR, NULL_MINOR) || status->st_rdev == makedev(MEM_MAJOR, FULL_MINOR)))
        return true; /* they keep nothing that could be forged */
    if (!S_ISREG(status->st_mode) && !S_ISFIFO(status->st_mode))
        return fail("cannot use %s as the log: it is neither a file nor a pipe", path);
    if (status->st_nlink > 1)
        return fail("cannot use %s as the log: it has a second name, by a hard link", path);
    return take_from_command(plan, file_id(status));
}

int log_file_open(struct plan *plan)
{
    const char *path = plan->policy->log;
    SCOPED int fd = open(path, FLAGS | (output_is_stream(path) ? 0 : O_NOFOLLOW));
    struct stat status;

    if (fd < 0 && errno == ELOOP)
        error_record("cannot use %s as the log: it is a symbolic link", path);
    else if (fd < 0 || fstat(fd, &status) != 0 || fcntl(fd, F_SETFL, O_APPEND) != 0)
        error_record_errno("cannot open the log %s", path);
    else if (check(plan, &status))
        return move_fd(&fd);
    return -1;
}
