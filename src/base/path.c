#include "base/path.h"

#include "base/fd.h"

#include <errno.h>
#include <string.h>

static bool set_errno(int number)
{
    errno = number;
    return false;
}

bool path_within(const char *path, const char *directory)
{
    const size_t length = strlen(directory);

    return strncmp(path, directory, length) == 0 && (length == 1 || path[length] == '/' || path[length] == '\0');
}

static int rank(char byte)
{
    return byte == '/' ? 1 : 2 * (unsigned char)byte;
}

int path_compare(const char *a, const char *b)
{
    while (*a != '\0' && *a == *b) {
        a++;
        b++;
    }
    return rank(*a) - rank(*b);
}

const char *path_basename(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash == NULL ? path : slash + 1;
}

bool path_to_parent(char *path)
{
    char *slash = strrchr(path, '/');

    if (slash == NULL || path[1] == '\0')
        return false;
    slash[slash == path] = '\0';
    return true;
}

bool path_join(char out[static PATH_MAX], const char *directory, const char *name)
{
    const size_t length = strcmp(directory, "/") == 0 ? 0 : strlen(directory), name_size = strlen(name) + 1;

    if (length + 1 + name_size > PATH_MAX)
        return set_errno(ENAMETOOLONG);
    memmove(out, directory, length);
    out[length] = '/';
    memcpy(out + length + 1, name, name_size);
    return true;
}

const char *path_from(const char *cwd, const char *path)
{
    if (cwd == NULL || cwd[1] == '\0' || !path_within(path, cwd))
        return path;
    path += strlen(cwd);
    return *path == '\0' ? "." : path + 1;
}

bool walk_start(struct path_walk *walk, const char *path)
{
    walk->text[0] = '\0';
    walk->rest = walk->text;
    walk->links = 0;
    return walk_follow(walk, path);
}

bool walk_next(struct path_walk *walk, char name[static NAME_MAX + 1])
{
    walk->rest += strspn(walk->rest, "/");
    const size_t length = strcspn(walk->rest, "/");

    if (length == 0 || length > NAME_MAX)
        return set_errno(length == 0 ? 0 : ENAMETOOLONG);
    memcpy(name, walk->rest, length);
    name[length] = '\0';
    walk->rest += length;
    return true;
}

bool walk_is_done(const struct path_walk *walk)
{
    return walk->rest[strspn(walk->rest, "/")] == '\0';
}

bool walk_follow(struct path_walk *walk, const char *target)
{
    enum {
        MOST_LINKS = 40
    };
    const size_t length = strlen(target), rest_size = strlen(walk->rest) + 1;

    if (length == 0)
        return set_errno(ENOENT);
    if (walk->links++ > MOST_LINKS)
        return set_errno(ELOOP);
    if (length + rest_size > sizeof walk->text)
        return set_errno(ENAMETOOLONG);
    memmove(walk->text + length, walk->rest, rest_size);
    walk->rest = memcpy(walk->text, target, length);
    return true;
}

struct resolution {
    const char *cwd;
    struct path_walk walk;
    struct resolved *result;
    waypoint_list *waypoints;
};

static bool note_waypoint(const struct resolution *state, const char *target)
{
    if (state->waypoints == NULL)
        return true;
    const struct waypoint point = {arena_string(state->result->path), target == NULL ? NULL : arena_string(target)};
    const bool copied = point.path != NULL && (target == NULL || point.target != NULL);
    return (copied && APPEND(*state->waypoints, point)) || set_errno(ENOMEM);
}

/* The links in /proc are no text to follow: they lead to an open file, which may have no name. */
static bool leads_nowhere(const char *link, const char *target)
{
    struct stat status;

    return path_within(link, "/proc") && strchr(link + strlen("/proc/"), '/') != NULL &&
           (target[0] != '/' || (stat(link, &status) == 0 && status.st_nlink == 0));
}

static bool follow_link(struct resolution *state, const char *target)
{
    struct resolved *result = state->result;

    if (leads_nowhere(result->path, target)) {
        result->nameless = true;
        return walk_is_done(&state->walk) || set_errno(ENOTDIR);
    }
    if (!note_waypoint(state, target) || !walk_follow(&state->walk, target))
        return false;
    if (target[0] == '/')
        result->path[1] = '\0';
    else
        path_to_parent(result->path);
    return true;
}

static bool take_step(struct resolution *state, const char *name)
{
    char *path = state->result->path, target[PATH_MAX];

    if (strcmp(name, ".") == 0)
        return true;
    if (strcmp(name, "..") == 0) {
        struct stat status;
        if (stat(path_from(state->cwd, path), &status) != 0 || !(S_ISDIR(status.st_mode) || set_errno(ENOTDIR)))
            return false;
        return note_waypoint(state, NULL) && (path_to_parent(path) || true);
    }
    if (!path_join(path, path, name))
        return false;
    /* Whoever opens /proc/self later may be another process. And cwd holds no link. */
    if (strcmp(path, "/proc/self") == 0 || (state->cwd != NULL && path_within(state->cwd, path)))
        return true;
    if (read_link(AT_FDCWD, path_from(state->cwd, path), target))
        return follow_link(state, target);
    return errno == EINVAL || (errno == ENOENT && *state->walk.rest == '\0');
}

bool path_resolve(const char *cwd, const char *path, struct resolved *result, waypoint_list *waypoints)
{
    struct resolution state;
    char name[NAME_MAX + 1];

    state.cwd = cwd;
    state.result = result;
    state.waypoints = waypoints;
    result->nameless = false;
    if (path[0] != '/' && cwd == NULL)
        return set_errno(ENOENT);
    if (!walk_start(&state.walk, path) || !path_join(result->path, "/", path[0] == '/' ? "" : cwd + 1))
        return false;

    bool wants_directory = false;
    while (walk_next(&state.walk, name)) {
        wants_directory = *state.walk.rest == '/' || strcmp(name, ".") == 0;
        if (!take_step(&state, name))
            return false;
    }
    if (errno != 0)
        return false;
    if (stat(path_from(cwd, result->path), &result->status) == 0)
        return !wants_directory || S_ISDIR(result->status.st_mode) || set_errno(ENOTDIR);
    result->status.st_mode = 0;
    return errno == ENOENT;
}
