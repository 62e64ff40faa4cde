#include "enforce/descriptors.h"

#include "plan/capability_tag.h"

#include <errno.h>

bool descriptors_reserve_standard(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && errno == EBADF && open("/", O_PATH | O_CLOEXEC) != fd)
            return fail_errno("cannot reserve descriptor %d", fd);
    return true;
}

/* The directory is opened anew, because the tag would otherwise show in every process that shares the descriptor. */
static bool place_capability(const struct plan *plan, const struct capability *capability)
{
    const int flags = O_RDONLY | O_DIRECTORY | tag_flags(plan, capability);
    SCOPED int fd = capability->is_inherited ? openat(capability->fd, ".", flags)
                                             : open(path_from(plan->cwd, capability->path), flags);

    if (fd < 0 || !tag_set(fd, capability->letters))
        return false;
    return fd == capability->fd ? move_fd(&fd) >= 0 : dup2(fd, capability->fd) == capability->fd;
}

static bool place_capabilities(const struct plan *plan)
{
    FOR_EACH (const struct capability, capability, plan->capabilities) {
        if (place_capability(plan, capability))
            continue;
        if (capability->is_inherited)
            return fail_errno("cannot make a capability of descriptor %d", capability->fd);
        if (errno == EBADF)
            return fail("--dir %d: that number is beyond the limit on open files", capability->fd);
        return fail_errno("--dir %d: cannot open %s", capability->fd, capability->path);
    }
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
