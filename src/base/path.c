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

bool path_below(const char *path, const char *directory)
{
    return path_within(path, directory) && strcmp(path, directory) != 0;
}

const char *path_first_below(const char *path, const char *directory, char name[static NAME_MAX + 1])
{
    if (!path_below(path, directory))
        return NULL;
    const char *start = path + strlen(directory) + (directory[1] != '\0');
    const size_t length = strcspn(start, "/");
    *(char *)mempcpy(name, start, length < NAME_MAX ? length : NAME_MAX) = '\0';
    return start + length;
}

const char *path_parent(char out[static PATH_MAX], const char *path)
{
    path_to_parent(memcpy(out, path, strlen(path) + 1));
    return out;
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

bool path_is_dots(const char *name)
{
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0;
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
    memmove(out, directory, length + 1);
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
    struct trail *trail;
    bool has_status; /* of result->path */
    bool goes_past_end, is_past_end;
};

/* Most lookups of a launch pass the same few places, and they are near the end of the list or near its start. */
static const struct waypoint *recall(const waypoint_list *list, const char *path)
{
    enum {
        NEAR = 24
    };

    for (size_t i = 0; i < list->count; i = i == NEAR && list->count - NEAR > NEAR ? list->count - NEAR : i + 1)
        if (strcmp(list->items[i].path, path) == 0)
            return &list->items[i];
    return NULL;
}

static bool remember(waypoint_list *list, const char *path, const char *target)
{
    const struct waypoint point = {arena_string(path), target == NULL ? NULL : arena_string(target)};

    return (point.path != NULL && (target == NULL || point.target != NULL) && APPEND(*list, point)) ||
           set_errno(ENOMEM);
}

static bool note_waypoint(const struct resolution *state, const char *target)
{
    return state->trail == NULL || recall(&state->trail->waypoints, state->result->path) != NULL ||
           remember(&state->trail->waypoints, state->result->path, target);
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

static bool examine(struct resolution *state)
{
    struct resolved *result = state->result;
    const char *path = path_from(state->cwd, result->path);
    char target[PATH_MAX];

    if (lstat(path, &result->status) != 0) {
        result->status.st_mode = 0;
        state->has_status = state->is_past_end = true;
        return state->goes_past_end ? errno == ENOENT : errno == ENOENT && *state->walk.rest == '\0';
    }
    if (S_ISLNK(result->status.st_mode))
        return read_link(AT_FDCWD, path, target) && follow_link(state, target);
    state->has_status = true;
    state->is_past_end = !S_ISDIR(result->status.st_mode);
    if (state->is_past_end)
        return *state->walk.rest == '\0' || state->goes_past_end || set_errno(ENOTDIR);
    return state->trail == NULL || remember(&state->trail->directories, result->path, NULL);
}

static bool take_step(struct resolution *state, const char *name)
{
    char *path = state->result->path;

    if (strcmp(name, ".") == 0)
        return true;
    if (state->is_past_end) {
        state->result->status.st_mode = 0;
        return strcmp(name, "..") != 0 ? path_join(path, path, name) : set_errno(ENOENT);
    }
    state->has_status = false;
    if (strcmp(name, "..") == 0)
        return note_waypoint(state, NULL) && (path_to_parent(path) || true);
    if (!path_join(path, path, name))
        return false;
    /* Whoever opens /proc/self later may be another process. And cwd holds no link. */
    if (strcmp(path, "/proc/self") == 0 || (state->cwd != NULL && path_within(state->cwd, path)) ||
        (state->trail != NULL && recall(&state->trail->directories, path) != NULL))
        return true;
    const struct waypoint *link = state->trail == NULL ? NULL : recall(&state->trail->waypoints, path);
    return link != NULL && link->target != NULL ? follow_link(state, link->target) : examine(state);
}

static bool resolve(const char *cwd, const char *path, struct resolved *result, struct trail *trail, bool goes_past_end)
{
    struct resolution state;
    char name[NAME_MAX + 1];

    state.cwd = cwd;
    state.result = result;
    state.trail = trail;
    state.goes_past_end = goes_past_end;
    state.has_status = state.is_past_end = result->nameless = false;
    if (path[0] != '/' && cwd == NULL)
        return set_errno(ENOENT);
    if (!walk_start(&state.walk, path) || !path_join(result->path, "/", path[0] == '/' ? "" : cwd + 1))
        return false;
    while (walk_next(&state.walk, name))
        if (!take_step(&state, name))
            return false;
    if (errno != 0 || (!state.has_status && stat(path_from(cwd, result->path), &result->status) != 0))
        return false;
    errno = result->status.st_mode == 0 ? ENOENT : 0;
    return true;
}

bool path_resolve(const char *cwd, const char *path, struct resolved *result, struct trail *trail)
{
    return resolve(cwd, path, result, trail, false);
}

bool path_foresee(const char *cwd, const char *path, struct resolved *result, struct trail *trail)
{
    return resolve(cwd, path, result, trail, true);
}

bool trail_has_link(const struct trail *trail, const char *path)
{
    FOR_EACH (const struct waypoint, point, trail->waypoints)
        if (point->target != NULL && strcmp(point->path, path) == 0)
            return true;
    return false;
}

bool path_is_temporary(const char *path)
{
    return strcmp(path, "/tmp") == 0 || strcmp(path, "/var/tmp") == 0 || strcmp(path, "/dev/shm") == 0;
}
