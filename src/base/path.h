/* Paths as text, and resolving them. "Canonical" means absolute, with no link, dot or doubled slash. */
#pragma once

#include "base/arena.h"

#include <limits.h>
#include <sys/stat.h>

/* Whether a canonical path is the directory itself or lies below it. */
bool path_within(const char *path, const char *directory);
bool path_below(const char *path, const char *directory);
/* Takes the component of a path that lies directly in the directory, and gives what follows it. NULL if there is none.
 */
const char *path_first_below(const char *path, const char *directory, char name[static NAME_MAX + 1]);
const char *path_parent(char out[static PATH_MAX], const char *path);
/* An order in which all that lies below a directory follows it directly. */
int path_compare(const char *a, const char *b);
const char *path_basename(const char *path);
bool path_is_temporary(const char *path);
bool path_is_dots(const char *name);
/* Cuts off the last component of a canonical path. False at the root. */
bool path_to_parent(char *path);
/* False, with errno set, if the result is too long. out may be the directory. */
bool path_join(char out[static PATH_MAX], const char *directory, const char *name);
/* The same file relative to cwd, if it lies there: that works even where cwd's parents cannot be searched. */
const char *path_from(const char *cwd, const char *path);

/* Something that a lookup passed, and that must be there for it to work again. */
struct waypoint {
    const char *path;
    const char *target; /* of a symbolic link; NULL for a directory that ".." left */
};
typedef LIST(struct waypoint) waypoint_list;

/* What a series of lookups has passed. Later ones trust it, so keep it no longer than one launch. */
struct trail {
    waypoint_list waypoints;
    waypoint_list directories;
};

struct resolved {
    char path[PATH_MAX]; /* canonical, except that /proc/self stays as it is */
    struct stat status;  /* st_mode is 0 if only the last component is missing */
    bool nameless;       /* a link in /proc led to a pipe, a socket or a deleted file */
};

/* Follows every link, and adds what it passes to the trail unless that is NULL. Sets errno and records no error. */
bool path_resolve(const char *cwd, const char *path, struct resolved *result, struct trail *trail);
/* The same for a path of which any part may be missing: where it will lead once that is made. */
bool path_foresee(const char *cwd, const char *path, struct resolved *result, struct trail *trail);

bool trail_has_link(const struct trail *trail, const char *path);

/* The part of a path that a lookup has yet to walk. */
struct path_walk {
    char text[PATH_MAX + PATH_MAX / 2];
    char *rest;
    unsigned links;
};

bool walk_start(struct path_walk *walk, const char *path);
/* Takes the next component. False at the end (errno 0), or if it is too long. */
bool walk_next(struct path_walk *walk, char name[static NAME_MAX + 1]);
bool walk_is_done(const struct path_walk *walk);
/* Puts a link's target before the rest. */
bool walk_follow(struct path_walk *walk, const char *target);
