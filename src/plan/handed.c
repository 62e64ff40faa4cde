#include "plan/handed.h"

#include "base/text.h"

#include <dirent.h>
#include <errno.h>
#include <linux/major.h>
#include <poll.h>
#include <stdalign.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

static bool is_activation_socket(int fd)
{
    enum {
        FIRST_LISTEN_FD = 3
    };
    const char *owner = getenv("LISTEN_PID"), *count = getenv("LISTEN_FDS");
    uint64_t pid, sockets;

    return owner != NULL && count != NULL && parse_number(owner, INT_MAX, &pid) && (pid_t)pid == getpid() &&
           parse_number(count, INT_MAX, &sockets) && (uint64_t)(fd - FIRST_LISTEN_FD) < sockets;
}

static bool survives(const struct policy *policy, int fd)
{
    FOR_EACH (const struct directory_grant, grant, policy->directories)
        if (grant->fd == fd)
            return false;
    FOR_EACH (const struct kept_fd, kept, policy->kept_fds)
        if (kept->fd == fd)
            return true;
    return !policy->close_fds || fd <= STDERR_FILENO || is_activation_socket(fd);
}

static void examine_device(struct handed_fd *entry, unsigned kind)
{
    entry->is_terminal = kind == TTY_MAJOR || kind == UNIX98_PTY_SLAVE_MAJOR;
    entry->is_plain_device = entry->is_terminal || kind == MEM_MAJOR;
}

static void examine_socket(struct handed_fd *entry)
{
    const int family = socket_option(entry->fd, SO_DOMAIN);
    struct sockaddr_storage peer;

    entry->is_unix_socket = family == AF_UNIX || family < 0;
    entry->can_roam = entry->is_unix_socket && socket_option(entry->fd, SO_ACCEPTCONN) != 1 &&
                      (socket_option(entry->fd, SO_TYPE) == SOCK_DGRAM ||
                       getpeername(entry->fd, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) != 0);
}

/* A file whose name cannot be learnt gets the empty one, which no view can open. */
static bool find_path(struct handed_fd *entry)
{
    char path[PATH_MAX];

    if (!fd_path(entry->fd, path))
        path[0] = '\0';
    else if (path[0] != '/')
        return true;
    entry->path = arena_string(path);
    return entry->path != NULL;
}

bool handed_find_paths(handed_list *handed)
{
    FOR_EACH (struct handed_fd, entry, *handed)
        if (entry->type != S_IFSOCK && entry->path == NULL && !find_path(entry))
            return false;
    return true;
}

static bool consider(const struct policy *policy, int fd, handed_list *handed)
{
    static const letter_set by_mode[] = {
        [O_RDONLY] = LETTER_R, [O_WRONLY] = LETTER_W, [O_RDWR] = LETTER_R | LETTER_W, 0};
    const int fd_flags = fcntl(fd, F_GETFD);
    struct stat status;

    if (fd_flags < 0 && errno == EBADF)
        return true;
    if ((fd_flags >= 0 && (fd_flags & FD_CLOEXEC)) || !survives(policy, fd))
        return true;
    const int flags = fcntl(fd, F_GETFL);
    if (flags < 0 || fstat(fd, &status) != 0)
        return fail_errno("cannot examine descriptor %d", fd);

    struct handed_fd entry = {
        .fd = fd, .type = status.st_mode & S_IFMT, .id = file_id(&status), .owner = status.st_uid};
    entry.letters = flags & O_PATH ? 0 : by_mode[flags & O_ACCMODE];
    if (entry.type == S_IFCHR)
        examine_device(&entry, major(status.st_rdev));
    if (entry.type == S_IFSOCK && !(flags & O_PATH))
        examine_socket(&entry);
    return APPEND(*handed, entry);
}

static bool list_from_proc(const struct policy *policy, int directory, handed_list *handed)
{
    alignas(struct dirent) char entries[1024];
    ssize_t length;

    while ((length = syscall(SYS_getdents64, directory, entries, sizeof entries)) > 0) {
        for (ssize_t offset = 0; offset < length;) {
            const struct dirent *entry = (const void *)(entries + offset);
            uint64_t fd;
            if (parse_number(entry->d_name, INT_MAX, &fd) && !consider(policy, (int)fd, handed))
                return false;
            offset += entry->d_reclen;
        }
    }
    return length == 0 || fail_errno("cannot list the open descriptors");
}

/* For a launch inside another sandbox, where /proc is closed. */
static bool list_by_polling(const struct policy *policy, handed_list *handed)
{
    enum {
        BATCH = 256,
        HIGHEST = 1 << 20
    };
    struct pollfd batch[BATCH];
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur == 0)
        return fail_errno("cannot list the open descriptors");
    const int size = limit.rlim_cur < BATCH ? (int)limit.rlim_cur : BATCH;
    for (int first = 0; (rlim_t)first < limit.rlim_max && first < HIGHEST; first += size) {
        for (int i = 0; i < size; i++)
            batch[i] = (struct pollfd){.fd = first + i};
        if (poll(batch, (nfds_t)size, 0) < 0)
            return fail_errno("cannot list the open descriptors");
        /* poll takes an O_PATH descriptor for a closed one, so the likely numbers are tried in any case. */
        for (int i = 0; i < size; i++)
            if ((first == 0 || !(batch[i].revents & POLLNVAL)) && !consider(policy, first + i, handed))
                return false;
    }
    return true;
}

/* From Linux 6.2 the directory's size is the number of descriptors, and that is much cheaper than its entries. */
static bool are_all_low(int *end)
{
    enum {
        LOW = 12
    };
    struct stat status;

    if (stat("/proc/self/fd", &status) != 0 || status.st_size <= STDERR_FILENO || status.st_size > LOW)
        return false;
    off_t unfound = status.st_size - (STDERR_FILENO + 1); /* the standard ones have been reserved */
    for (*end = STDERR_FILENO + 1; *end < LOW && unfound > 0; ++*end)
        unfound -= fcntl(*end, F_GETFD) >= 0;
    return unfound == 0;
}

static bool consider_each_below(const struct policy *policy, int end, handed_list *handed)
{
    for (int fd = 0; fd < end; fd++)
        if (!consider(policy, fd, handed))
            return false;
    return true;
}

bool handed_list_build(const struct policy *policy, handed_list *handed)
{
    int end;

    FOR_EACH (const struct kept_fd, kept, policy->kept_fds)
        if (kept->fd > STDERR_FILENO && fcntl(kept->fd, F_GETFD) < 0)
            return fail("--keep-fd %d: that descriptor is not open", kept->fd) || error_blame(kept->source);

    if (are_all_low(&end))
        return consider_each_below(policy, end, handed);
    SCOPED int directory = open("/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return directory >= 0 ? list_from_proc(policy, directory, handed) : list_by_polling(policy, handed);
}
