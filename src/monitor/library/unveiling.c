#include "monitor/library/unveiling.h"

#include "base/kernel.h"
#include "monitor/files/lookup.h"
#include "monitor/files/rights.h"
#include "monitor/files/walk.h"

#include <errno.h>
#include <string.h>

enum {
    MOST_UNVEILED = 1024
};

static bool read_letters(const char *permissions, letter_set *letters)
{
    static const char alphabet[] = "rwxc";

    for (*letters = 0; *permissions != '\0'; permissions++) {
        const char *found = strchr(alphabet, *permissions);
        if (found == NULL)
            return false;
        *letters |= letters_with_attributes(1U << (found - alphabet));
    }
    return true;
}

static bool spell_in_full(struct request *request, const char *path, char full[static PATH_MAX])
{
    if (path[0] == '/')
        return path_join(full, "/", path + 1);
    SCOPED int cwd = request_locate(request, AT_FDCWD);
    return cwd >= 0 && path_of(request->monitor, cwd, full) && path_join(full, full, path);
}

static bool has_link(const struct request *request, const char *path)
{
    SCOPED int cwd = path[0] == '/' ? -1 : request_locate(request, AT_FDCWD);
    SCOPED int found = sys_openat2(cwd, path, O_PATH | O_CLOEXEC, 0, RESOLVE_NO_SYMLINKS);

    return found < 0 && errno == ELOOP;
}

/* realpath looks at each link on the way. Not inlined, for each page of its frame would be touched at every call. */
__attribute__((noinline)) static void add_links(struct request *request, struct terms *terms, const char *path)
{
    struct arena scratch = {0};
    struct trail trail = {0};
    struct resolved resolved;
    char full[PATH_MAX];

    if (!spell_in_full(request, path, full))
        return;
    arena_choose(&scratch);
    (void)path_resolve(NULL, full, &resolved, &trail);
    FOR_EACH (const struct waypoint, point, trail.waypoints) {
        const struct veil_entry link = {
            .previous = terms->veil, .kind = ENTRY_LINK, .directory = -1, .name = point->path};
        struct veil_entry *longer = entries_find(&link) == NULL ? entries_extend(&link) : NULL;
        terms->veil = longer != NULL ? longer : terms->veil;
    }
    arena_choose(NULL);
    arena_free(&scratch);
}

/* The lookup may have found the file without its directory, or in one outside the view. */
static int open_directory(const struct request *request, const struct location *location, bool is_directory)
{
    char parent[PATH_MAX];

    if (is_directory)
        return open(fd_link(location->object).path, O_PATH | O_CLOEXEC);
    if (location->directory >= 0 && !location->is_detoured)
        return fcntl(location->directory, F_DUPFD_CLOEXEC, 0);
    path_parent(parent, location->path);
    return openat(request->monitor->root, parent[1] == '\0' ? "." : parent + 1, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

static int add_place(struct request *request, struct terms *terms, const struct location *location, letter_set letters)
{
    const bool is_directory = location->object >= 0 && S_ISDIR(location->status.st_mode);
    SCOPED int directory = open_directory(request, location, is_directory);
    struct stat status;

    if (directory < 0 || fstat(directory, &status) != 0)
        return errno;
    const struct veil_entry wanted = {.previous = terms->veil,
                                      .directory = directory,
                                      .id = file_id(&status),
                                      .letters = letters,
                                      .name = is_directory ? "" : path_basename(location->path)};
    const struct veil_entry *earlier = entries_find(&wanted);
    if (earlier != NULL && (letters & ~earlier->letters))
        return EPERM;
    if (earlier != NULL && letters == earlier->letters)
        return 0;
    if (earlier == NULL && entries_count_unveiled(terms->veil) >= MOST_UNVEILED)
        return E2BIG;
    terms->veil = entries_extend(&wanted);
    return terms->veil != NULL ? 0 : errno;
}

int unveiling_add(struct request *request, struct terms *terms, const char *path, const char *permissions)
{
    const bool must_be_directory = path_basename(path)[0] == '\0';
    struct target target = {.directory = AT_FDCWD, .follows = true, .may_create = !must_be_directory};
    struct location location;
    letter_set letters;
    int error;

    if (!read_letters(permissions, &letters))
        return EINVAL;
    memcpy(target.text, path, strlen(path) + 1);
    lookup(request, &target, &location);
    const bool is_found =
        location.object >= 0 || (location.error == ENOENT && location.directory >= 0 && !must_be_directory);
    if (!request->monitor->is_librarys && request->plan->limits_paths && location.object >= 0 &&
        !rights_at(request, &target, &location).is_visible)
        close_fd(&location.object); /* then it is a name like any that is missing */
    if (!is_found || location.path[0] != '/')
        error = is_found ? ENOENT : location.error;
    else
        error = add_place(request, terms, &location, letters);
    if (error == 0 && strcmp(path, location.path) != 0 && has_link(request, path))
        add_links(request, terms, path);
    location_release(&location);
    return error == EACCES ? EPERM : error == EMFILE ? E2BIG : error;
}
