#include "enforce/descriptors.h"

#include <errno.h>

bool descriptors_reserve_standard(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && errno == EBADF && open("/", O_PATH | O_CLOEXEC) != fd)
            return fail_errno("cannot reserve descriptor %d", fd);
    return true;
}

/* The directory is opened anew, because the tag would otherwise show in every process that shares the descriptor. */
static bool place_capability(int from, const char *path, int number, letter_set letters)
{
    SCOPED int fd = openat(from, path, O_RDONLY | O_DIRECTORY);

    if (fd < 0 || fcntl(fd, F_SETSIG, LETTER_TAG + (int)(letters & WRITTEN_LETTERS)) != 0)
        return false;
    return fd == number ? move_fd(&fd) >= 0 : dup2(fd, number) == number;
}

static bool place_capabilities(const struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories) {
        if (place_capability(AT_FDCWD, grant->path, grant->fd, grant->letters))
            continue;
        if (errno == EBADF)
            return fail("--dir %d: that number is beyond the limit on open files", grant->fd);
        return fail_errno("--dir %d: cannot open %s", grant->fd, grant->path);
    }
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (plan->in_capmode && handed->type == S_IFDIR && !place_capability(handed->fd, ".", handed->fd, LETTER_R))
            return fail_errno("cannot make a capability of descriptor %d", handed->fd);
    return true;
}

static bool close_the_rest(const struct plan *plan)
{
    LIST(int) kept = {0};

    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (!APPEND(kept, fd))
            return false;
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (!APPEND(kept, handed->fd))
            return false;
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!APPEND(kept, grant->fd))
            return false;
    return close_all_except(kept.items, kept.count) || fail_errno("cannot close the inherited descriptors");
}

bool descriptors_arrange(const struct plan *plan)
{
    return place_capabilities(plan) && (!plan->policy->close_fds || close_the_rest(plan));
}
