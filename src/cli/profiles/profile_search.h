/* Where profiles are kept. */
#pragma once

#include "base/arena.h"

struct profile_location {
    const char *name;   /* as it was asked for */
    const char *origin; /* "user", "system", "built-in", "installed", or "file" for one that was named by its path */
    const char *path;   /* for one that is built in, only a label for messages */
    const char *text;   /* of one that is built in, or NULL */
};
typedef LIST(struct profile_location) profile_locations;

/* Finds what --profile was given. includer is the path of the profile that names it, or NULL. */
bool profile_find(const char *name, const char *includer, struct profile_location *found);
/* Each profile that a name would find, in the order of their names. */
bool profiles_list(profile_locations *list);
