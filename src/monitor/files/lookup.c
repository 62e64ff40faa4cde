#include "monitor/files/lookup.h"

#include "base/kernel.h"
#include "base/text.h"
#include "monitor/files/walk.h"
#include "plan/capability_tag.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A process that has given up root keeps root as the owner of its files in /proc, and by now we have its ids. */
static bool borrow_search_right(struct capabilities *before)
{
    return capabilities_get(before) && (before->permitted & ~before->effective & CAPABILITY(DAC_OVERRIDE)) &&
           capabilities_set((struct capabilities){before->effective | CAPABILITY(DAC_OVERRIDE), before->permitted,
                                                  before->inheritable});
}

static void return_search_right(struct capabilities before)
{
    if (!capabilities_set(before))
        abort(); /* going on would lend it to the caller */
}

static bool read_process_file(const char *path, char *text, size_t size)
{
    struct capabilities before;
    bool is_read = read_text(path, text, size);

    if (!is_read && errno == EACCES && borrow_search_right(&before)) {
        is_read = read_text(path, text, size);
        return_search_right(before);
    }
    return is_read;
}

bool lookup_open_file(const struct request *request, int fd, struct open_file *file)
{
    char path[sizeof "/proc/-2147483648/fdinfo/-2147483648"], text[128], *end;

    (void)snprintf(path, sizeof path, "/proc/%d/fdinfo/%d", request->tid, fd);
    if (!read_process_file(path, text, sizeof text) || !starts_with(text, "pos:"))
        return false;
    file->offset = strtoll(text + strlen("pos:"), &end, 10);
    if (!starts_with(end, "\nflags:"))
        return false;
    file->flags = (int)strtol(end + strlen("\nflags:"), NULL, 8);
    return true;
}

int lookup_descriptor(struct request *request, int fd)
{
    struct capabilities before;

    if (fd != AT_FDCWD && request->plan->host.can_borrow_fds)
        return request_borrow(request, fd);
    int located = request_locate(request, fd);
    if (located == -EACCES && borrow_search_right(&before)) {
        located = request_locate(request, fd);
        return_search_right(before);
    }
    return located;
}

bool lookup_capability(const struct request *request, int number, int fd, struct location *location)
{
    char path[PATH_MAX];
    struct open_file file;
    struct stat status;

    if (request->plan->host.can_borrow_fds)
        return tag_get(fd, &location->letters);
    if (request->plan->capabilities.count == 0 || fstat(fd, &status) != 0 || !path_of(request->monitor, fd, path) ||
        !lookup_open_file(request, number, &file))
        return false;
    location->tag_flags = file.flags & TAG_FLAGS;
    return !(file.flags & O_PATH) && tag_by_path(request->plan, path, status.st_mode, file.flags, &location->letters);
}

static void take_object(struct location *location, int object)
{
    location->object = object;
    if (object >= 0 && fstat(object, &location->status) != 0)
        close_fd(&location->object);
    location->error = location->object < 0 ? errno : 0;
}

static int open_beneath(int directory, const char *path, int flags, uint64_t resolve)
{
    return open_patiently(directory, path, (unsigned)flags | O_PATH, 0, resolve);
}

static void find_entry_beneath(const struct target *target, struct location *location)
{
    char parent[PATH_MAX];
    size_t start = strlen(target->text);

    while (start > 0 && target->text[start - 1] == '/')
        start--;
    while (start > 0 && target->text[start - 1] != '/')
        start--;
    location->name = target->text + start;
    take_object(location, open_beneath(location->directory, target->text, O_NOFOLLOW, location->resolve));
    if (location->error == EXDEV) {
        close_fd(&location->directory);
    } else if (start > 0) {
        *(char *)mempcpy(parent, target->text, start) = '\0';
        replace_fd(&location->directory, open_beneath(location->directory, parent, O_DIRECTORY, location->resolve));
        if (location->directory < 0) {
            location->error = errno;
            close_fd(&location->object);
        }
    }
}

static void find_beneath(const struct target *target, int directory, struct location *location)
{
    /* RESOLVE_IN_ROOT is as strict in its own way, and the two exclude each other. */
    const uint64_t bound = target->resolve & RESOLVE_IN_ROOT ? 0 : RESOLVE_BENEATH;

    location->directory = directory;
    location->name = target->text;
    location->resolve = (target->resolve & ~(uint64_t)RESOLVE_CACHED) | bound | RESOLVE_NO_MAGICLINKS;
    if (target->is_entry)
        find_entry_beneath(target, location);
    else
        take_object(location,
                    open_beneath(directory, target->text, target->follows ? 0 : O_NOFOLLOW, location->resolve));
}

/* A directory that is really open, and that no rule shows, was passed in from outside. It counts as inherited. */
static bool was_passed_in(const struct request *request, int fd, letter_set *letters)
{
    char path[PATH_MAX];
    struct stat status;

    if (fstat(fd, &status) != 0 || !S_ISDIR(status.st_mode) || (fcntl(fd, F_GETFL) & O_PATH) ||
        !path_of(request->monitor, fd, path))
        return false;
    const struct path_rule *rule = paths_nearest(&request->plan->paths, path);
    *letters = LETTER_R;
    return request->plan->host.can_borrow_fds && (rule == NULL || rule->letters == 0) && !path_within(path, "/proc");
}

/* libc changes the mode of a descriptor's file through this name. */
static bool names_descriptor(const struct target *target, int *fd)
{
    static const char prefix[] = "/proc/self/fd/";
    uint64_t number;

    if (!target->follows || target->resolve != 0 || !starts_with(target->text, prefix) ||
        !parse_number(target->text + strlen(prefix), INT_MAX, &number))
        return false;
    *fd = (int)number;
    return true;
}

/* Gives true if that settles it. If not, the descriptor was opened by name, and the rules for names go on to decide. */
static bool look_in_capmode(struct request *request, const struct target *target, int *start, struct location *location)
{
    location->is_capability = lookup_capability(request, target->directory, *start, location) ||
                              was_passed_in(request, *start, &location->letters);
    if (target->is_descriptor)
        return false;
    find_beneath(target, location->is_capability ? move_fd(start) : dup(*start), location);
    /* A capability's letters decide, but a rule's way may lie beneath it. */
    if (location->is_capability && target->is_entry && location->directory >= 0 &&
        request->plan->paths.ways.count > 0) {
        name_location(request, location->directory, location->name, location);
        for (size_t length = strlen(location->path); length > 1 && location->path[length - 1] == '/';)
            location->path[--length] = '\0';
    }
    if (location->is_capability)
        return true;
    location_release(location);
    location->is_capability = location->error == EXDEV; /* so that the caller is told just that */
    return location->is_capability;
}

static bool look_at_named_capability(struct request *request, const struct target *target, struct location *location)
{
    int number;

    if (!names_descriptor(target, &number))
        return false;
    SCOPED int fd = lookup_descriptor(request, number);
    location->is_capability = fd >= 0 && lookup_capability(request, number, fd, location);
    if (location->is_capability)
        take_object(location, move_fd(&fd));
    return location->is_capability;
}

/* openat2's own restrictions are the kernel's to check. */
static bool breaks_resolve_flags(const struct target *target, int start, struct location *location)
{
    if (target->resolve == 0)
        return false;
    char text[PATH_MAX];
    size_t length = strlen(target->text);
    /* A file that is to be made cannot have a final slash, which the kernel says before it follows a link there. */
    while (target->may_create && length > 1 && target->text[length - 1] == '/')
        length--;
    *(char *)mempcpy(text, target->text, length) = '\0';
    const bool follows = target->follows && target->text[length] == '\0';
    const uint64_t in_view = target->text[0] == '/' && !(target->resolve & RESOLVE_BENEATH) ? RESOLVE_IN_ROOT : 0;
    SCOPED int trial =
        open_beneath(start, text, follows ? 0 : O_NOFOLLOW, (target->resolve & ~(uint64_t)RESOLVE_CACHED) | in_view);
    location->error = trial < 0 && (errno == EXDEV || errno == ELOOP) ? errno : 0;
    return location->error != 0;
}

void lookup(struct request *request, const struct target *target, struct location *location)
{
    const bool in_capmode = request->plan->in_capmode;
    const bool has_descriptor = target->directory != AT_FDCWD;
    const bool is_rooted = target->resolve & RESOLVE_IN_ROOT;
    const bool needs_start = target->text[0] != '/' || is_rooted || (in_capmode && has_descriptor);

    location_start(location);
    if (target->text[0] == '\0' && !target->is_descriptor) {
        location->error = ENOENT;
        return;
    }
    SCOPED int start = needs_start ? lookup_descriptor(request, target->directory) : -1;
    if (needs_start && start < 0) {
        location->error = -start;
        return;
    }
    if (in_capmode && (has_descriptor ? look_in_capmode(request, target, &start, location)
                                      : look_at_named_capability(request, target, location)))
        return;
    if (target->is_descriptor) {
        take_object(location, move_fd(&start));
        if (!location->is_capability)
            name_location(request, location->object, NULL, location);
    } else if (!breaks_resolve_flags(target, needs_start ? start : request->monitor->root, location)) {
        walk(request, target, is_rooted ? start : request->monitor->root, start, location);
    }
}
