#include "monitor/files/location.h"

#include "base/kernel.h"

#include <errno.h>

void location_release(struct location *location)
{
    close_fd(&location->object);
    close_fd(&location->directory);
}

int open_patiently(int directory, const char *path, unsigned flags, mode_t mode, uint64_t resolve)
{
    enum {
        MOST_TRIES = 10000
    };
    int fd, tries = 0;

    do
        fd = sys_openat2(directory, path, flags | O_CLOEXEC, mode, resolve);
    while (fd < 0 && errno == EAGAIN && ++tries < MOST_TRIES);
    return fd;
}

int open_on_host(const struct plan *plan, const char *path, struct file_id id)
{
    SCOPED int fd = open(path_from(plan->cwd, path), O_PATH | O_DIRECTORY | O_CLOEXEC);

    return fd >= 0 && fd_is(fd, id) ? move_fd(&fd) : -1;
}
