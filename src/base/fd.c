#include "base/fd.h"

#include "base/decimal.h"
#include "base/kernel.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

void close_fd(int *fd)
{
    const int saved = errno;

    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = saved;
}

int move_fd(int *fd)
{
    const int moved = *fd;

    *fd = -1;
    return moved;
}

void replace_fd(int *fd, int replacement)
{
    close_fd(fd);
    *fd = replacement;
}

bool close_all_except(const int *kept, size_t count)
{
    for (unsigned first = 0;;) {
        unsigned next = UINT_MAX;
        for (size_t i = 0; i < count; i++)
            if (kept[i] >= 0 && (unsigned)kept[i] >= first && (unsigned)kept[i] < next)
                next = (unsigned)kept[i];
        if (next > first && syscall(SYS_close_range, first, next - 1, CLOSE_RANGE_UNSHARE) != 0)
            return false;
        if (next == UINT_MAX)
            return true;
        first = next + 1;
    }
}

bool write_all(int fd, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t written = write(fd, (const char *)bytes + done, size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written < 0 ? 0 : (size_t)written;
    }
    return true;
}

ssize_t read_all(int fd, void *bytes, size_t size)
{
    size_t done = 0;

    while (done < size) {
        const ssize_t got = read(fd, (char *)bytes + done, size - done);
        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            return -1;
        done += got < 0 ? 0 : (size_t)got;
    }
    return (ssize_t)done;
}

bool read_text(const char *path, char *text, size_t size)
{
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? -1 : read_all(fd, text, size - 1);

    text[length < 0 ? 0 : length] = '\0';
    return length >= 0;
}

bool write_text(const char *path, const char *text)
{
    SCOPED int fd = open(path, O_WRONLY | O_CLOEXEC);

    return fd >= 0 && write_all(fd, text, strlen(text));
}

bool read_link(int directory, const char *path, char target[static PATH_MAX])
{
    const ssize_t length = readlinkat(directory, path, target, PATH_MAX);

    if (length == PATH_MAX)
        errno = ENAMETOOLONG;
    if (length < 0 || length == PATH_MAX)
        return false;
    target[length] = '\0';
    return true;
}

struct fd_link fd_link(int fd)
{
    struct fd_link link;

    /* A negative number becomes one that no descriptor has. */
    stpcpy(stpcpy(link.path, "/proc/self/fd/"), decimal((unsigned)fd).text);
    return link;
}

bool fd_path(int fd, char path[static PATH_MAX])
{
    return read_link(AT_FDCWD, fd_link(fd).path, path);
}

int socket_option(int fd, int name)
{
    int value;

    return getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value}) == 0 ? value : -1;
}

struct file_id file_id(const struct stat *status)
{
    return (struct file_id){status->st_dev, status->st_ino};
}

bool same_file(struct file_id a, struct file_id b)
{
    return a.device == b.device && a.inode == b.inode;
}

bool fd_is(int fd, struct file_id id)
{
    struct stat status;

    if (fstat(fd, &status) != 0)
        return false;
    if (!same_file(file_id(&status), id))
        errno = ESTALE;
    return same_file(file_id(&status), id);
}
