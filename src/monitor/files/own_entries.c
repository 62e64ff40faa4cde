#include "monitor/files/own_entries.h"

#include "base/remove.h"

#include <errno.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

struct own_entry {
    const char *path;
    struct file_id id;
    int terminal; /* The next terminal with this number has the same id. Held open, ours shows that it is gone. */
};

static void *entries;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static int compare(const void *left, const void *right)
{
    return strcmp(((const struct own_entry *)left)->path, ((const struct own_entry *)right)->path);
}

static struct own_entry *find(const char *path)
{
    struct own_entry *const *node = tfind(&(struct own_entry){.path = path}, &entries, compare);

    return node == NULL ? NULL : *node;
}

static bool is_still(const struct own_entry *entry, const struct stat *now)
{
    struct stat held;

    return same_file(entry->id, file_id(now)) &&
           (entry->terminal < 0 || (fstat(entry->terminal, &held) == 0 && held.st_nlink > 0));
}

enum entry_owner own_entries_owner(const struct monitor *monitor, const char *path)
{
    struct stat now;

    if (fstatat(monitor->root, path + 1, &now, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT ? ENTRY_FREE : ENTRY_STRANGERS;
    pthread_mutex_lock(&lock);
    const struct own_entry *entry = find(path);
    const bool is_own = entry != NULL && is_still(entry, &now);
    pthread_mutex_unlock(&lock);
    return is_own ? ENTRY_OWN : ENTRY_STRANGERS;
}

static void forget(struct own_entry *entry)
{
    (void)tdelete(entry, &entries, compare);
    close_fd(&entry->terminal);
    free(entry);
}

/* If memory runs out, the entry counts as a stranger's. */
static void remember(const char *path, int fd)
{
    const size_t size = strlen(path) + 1;
    struct stat status;
    struct own_entry *entry = fstat(fd, &status) == 0 ? malloc(sizeof *entry + size) : NULL;

    if (entry == NULL)
        return;
    *entry = (struct own_entry){memcpy(entry + 1, path, size), file_id(&status),
                                S_ISCHR(status.st_mode) ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1};
    if ((S_ISCHR(status.st_mode) && entry->terminal < 0) || tsearch(entry, &entries, compare) == NULL)
        forget(entry);
}

void own_entries_note(const struct monitor *monitor, const char *path, bool is_there)
{
    SCOPED int fd = is_there ? openat(monitor->root, path + 1, O_PATH | O_NOFOLLOW | O_CLOEXEC) : -1;

    pthread_mutex_lock(&lock);
    struct own_entry *earlier = find(path);
    if (earlier != NULL)
        forget(earlier);
    if (fd >= 0)
        remember(path, fd);
    pthread_mutex_unlock(&lock);
}

void own_entries_note_terminal(const struct monitor *monitor, int master)
{
    char path[sizeof "/dev/pts/4294967295"];
    unsigned number;

    if (ioctl(master, TIOCGPTN, &number) != 0)
        return;
    (void)snprintf(path, sizeof path, "/dev/pts/%u", number);
    own_entries_note(monitor, path, true);
}

/* Directories are shared only where there is no view, so these paths are the monitor's too. */
void own_entries_remove(void)
{
    struct stat now;

    pthread_mutex_lock(&lock);
    while (entries != NULL) {
        struct own_entry *entry = *(struct own_entry **)entries;
        if (entry->terminal < 0 && lstat(entry->path, &now) == 0 && is_still(entry, &now))
            remove_tree(entry->path);
        forget(entry);
    }
    pthread_mutex_unlock(&lock);
}
