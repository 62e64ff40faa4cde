#include "monitor/sockets/kept.h"

#include "base/clock.h"
#include "base/fd.h"
#include "base/text.h"
#include "monitor/process.h"

#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SHORTEST_PAUSE = 5,
    LONGEST_PAUSE = 500
};

static struct copy {
    int fd;
    ino_t inode;
    pid_t tid; /* where it was last seen */
    int number;
    bool is_connecting, is_missing;
} * copies;
static atomic_size_t count;
static size_t room, missing_count;
static _Atomic uint64_t last_use;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct copy *find(ino_t inode)
{
    for (size_t i = count; i-- > 0;)
        if (copies[i].inode == inode)
            return &copies[i];
    return NULL;
}

static void drop(struct copy *copy)
{
    close(copy->fd);
    *copy = copies[--count];
}

void kept_add(int fd, pid_t tid, int number)
{
    struct stat status;

    pthread_mutex_lock(&lock);
    struct copy *grown = count < room ? NULL : reallocarray(copies, 2 * room + 16, sizeof *copies);
    if (grown != NULL) {
        copies = grown;
        room = 2 * room + 16;
    }
    if (count < room && fstat(fd, &status) == 0)
        copies[count++] = (struct copy){.fd = fd, .inode = status.st_ino, .tid = tid, .number = number};
    else
        close(fd);
    last_use = clock_milliseconds();
    pthread_mutex_unlock(&lock);
}

int kept_find(ino_t inode, pid_t tid, int number)
{
    int fd = -ENOENT;

    pthread_mutex_lock(&lock);
    struct copy *copy = find(inode);
    if (copy != NULL) {
        copy->tid = tid;
        copy->number = number;
        fd = fcntl(copy->fd, F_DUPFD_CLOEXEC, 0);
        fd = fd < 0 ? -errno : fd;
        last_use = clock_milliseconds();
    }
    pthread_mutex_unlock(&lock);
    return fd;
}

void kept_drop(ino_t inode)
{
    pthread_mutex_lock(&lock);
    struct copy *copy = find(inode);
    if (copy != NULL)
        drop(copy);
    pthread_mutex_unlock(&lock);
}

/* One that failed to connect stays, because it may try again. */
static bool has_connected(const struct copy *copy)
{
    struct pollfd state = {.fd = copy->fd, .events = POLLOUT};

    return copy->is_connecting && poll(&state, 1, 0) == 1 && state.revents == POLLOUT;
}

void kept_drop_when_connected(ino_t inode)
{
    pthread_mutex_lock(&lock);
    struct copy *copy = find(inode);
    if (copy != NULL) {
        copy->is_connecting = true;
        if (has_connected(copy))
            drop(copy);
    }
    pthread_mutex_unlock(&lock);
}

/* The inode of the socket that a link in /proc leads to, or 0. Reading the link waits for no file system. */
static ino_t socket_behind(int directory, const char *link)
{
    static const char prefix[] = "socket:[";
    char target[sizeof "socket:[18446744073709551615]"] = "";

    if (readlinkat(directory, link, target, sizeof target - 1) < 0 || !starts_with(target, prefix))
        return 0;
    return strtoull(target + strlen(prefix), NULL, 10);
}

static bool is_where_it_was(const struct copy *copy)
{
    char link[sizeof "/proc/-2147483648/fd/-2147483648"];

    (void)snprintf(link, sizeof link, "/proc/%d/fd/%d", copy->tid, copy->number);
    return socket_behind(AT_FDCWD, link) == copy->inode;
}

/* Gives true to end the search: all are found, or a message is carrying descriptors, which could be any of them. */
static bool search_process(pid_t pid, int own_filters)
{
    char path[sizeof "/proc/-2147483648/fd"];
    struct process_status status;
    bool is_over = false;

    (void)snprintf(path, sizeof path, "/proc/%d/fd", pid);
    DIR *fds = opendir(path);
    if (fds == NULL)
        return false;
    const bool may_be_inside = process_read_status(pid, &status) && status.filters > (unsigned)own_filters;
    for (const struct dirent *entry; may_be_inside && !is_over && (entry = readdir(fds)) != NULL;) {
        const ino_t inode = socket_behind(dirfd(fds), entry->d_name);
        const int number = (int)strtol(entry->d_name, NULL, 10);
        struct copy *copy = find(inode);
        if (copy != NULL && copy->is_missing) {
            *copy = (struct copy){copy->fd, inode, pid, number, copy->is_connecting, false};
            missing_count--;
        }
        is_over = missing_count == 0 || (inode != 0 && process_queued_fds(pid, number) > 0);
    }
    closedir(fds);
    return is_over;
}

/* A socket can move behind the search, by dup or by fork, so it must be missed twice. */
static bool are_missing_everywhere(void)
{
    struct process_status own;

    if (missing_count == 0 || !process_read_status(getpid(), &own))
        return false;
    for (int round = 0; round < 2; round++)
        if (process_any_other(search_process, (int)own.filters))
            return false;
    return true;
}

bool kept_sweep(void)
{
    pthread_mutex_lock(&lock);
    const size_t before = count;
    missing_count = 0;
    for (size_t i = count; i-- > 0;) {
        if (has_connected(&copies[i]))
            drop(&copies[i]);
        else
            missing_count += copies[i].is_missing = !is_where_it_was(&copies[i]);
    }
    for (size_t i = are_missing_everywhere() ? count : 0; i-- > 0;)
        if (copies[i].is_missing)
            drop(&copies[i]);
    const bool any_dropped = count < before;
    pthread_mutex_unlock(&lock);
    return any_dropped;
}

/* Sweeps come further apart as the sockets lie idle, and take at most a tenth of the time. */
int kept_watch(void)
{
    static uint64_t last_sweep, cost;

    if (count == 0) {
        last_sweep = 0;
        return -1;
    }
    const uint64_t used = last_use, now = clock_milliseconds();
    if (last_sweep == 0)
        last_sweep = now;
    const uint64_t idle = last_sweep > used ? (last_sweep - used) / 4 : 0;
    const uint64_t due = last_sweep + SHORTEST_PAUSE + 10 * cost + (idle < LONGEST_PAUSE ? idle : LONGEST_PAUSE);
    if (now < due)
        return (int)(due - now);
    (void)kept_sweep();
    last_sweep = clock_milliseconds();
    cost = last_sweep - now;
    return SHORTEST_PAUSE;
}
