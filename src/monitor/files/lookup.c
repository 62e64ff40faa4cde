#include "monitor/files/lookup.h"

#include "base/kernel.h"
#include "base/text.h"
#include "monitor/files/walk.h"

#include <errno.h>
#include <string.h>

bool descriptor_letters(int fd, letter_set *letters)
{
    const int tag = fcntl(fd, F_GETSIG);

    if (tag < LETTER_TAG || tag > LETTER_TAG + WRITTEN_LETTERS)
        return false;
    *letters = letters_with_attributes((letter_set)(tag - LETTER_TAG));
    return true;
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

static int open_start(struct request *request, int fd)
{
    const bool borrows = fd != AT_FDCWD && request->plan->host.can_borrow_fds;

    return borrows ? request_borrow(request, fd) : request_locate(request, fd);
}

/* Gives true if that settles it. If not, the descriptor was opened by name, and the rules for names go on to decide. */
static bool look_in_capmode(struct request *request, const struct target *target, int *start, struct location *location)
{
    location->is_capability =
        descriptor_letters(*start, &location->letters) || was_passed_in(request, *start, &location->letters);
    if (target->is_descriptor)
        return false;
    find_beneath(target, location->is_capability ? move_fd(start) : dup(*start), location);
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
    SCOPED int fd = request_borrow(request, number);
    location->is_capability = fd >= 0 && descriptor_letters(fd, &location->letters);
    if (location->is_capability)
        take_object(location, move_fd(&fd));
    return location->is_capability;
}

/* openat2's own restrictions are the kernel's to check. */
static bool breaks_resolve_flags(const struct target *target, int start, struct location *location)
{
    if (target->resolve == 0)
        return false;
    const uint64_t in_view = target->text[0] == '/' && !(target->resolve & RESOLVE_BENEATH) ? RESOLVE_IN_ROOT : 0;
    SCOPED int trial = open_beneath(start, target->text, target->follows ? 0 : O_NOFOLLOW,
                                    (target->resolve & ~(uint64_t)RESOLVE_CACHED) | in_view);
    location->error = trial < 0 && (errno == EXDEV || errno == ELOOP) ? errno : 0;
    return location->error != 0;
}

void lookup(struct request *request, const struct target *target, struct location *location)
{
    const bool in_capmode = request->plan->in_capmode;
    const bool has_descriptor = target->directory != AT_FDCWD;
    const bool is_rooted = target->resolve & RESOLVE_IN_ROOT;
    const bool needs_start = target->text[0] != '/' || is_rooted || (in_capmode && has_descriptor);

    memset(location, 0, offsetof(struct location, last));
    location->object = location->directory = -1;
    location->path[0] = '\0';
    SCOPED int start = needs_start ? open_start(request, target->directory) : -1;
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
