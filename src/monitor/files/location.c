#include "monitor/files/location.h"

#include "base/kernel.h"

#include <errno.h>
#include <string.h>

void location_start(struct location *location)
{
    memset(location, 0, offsetof(struct location, last));
    location->object = location->directory = -1;
    location->path[0] = '\0';
}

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
