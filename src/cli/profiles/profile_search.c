#include "cli/profiles/profile_search.h"

#include "base/fd.h"
#include "base/path.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static bool add_place(string_list *places, const char *base, const char *rest)
{
    /* A relative one would be the current directory, whose owner must not get to choose the policy. */
    if (base == NULL || base[0] != '/')
        return true;
    const char *place = arena_format("%s%s", base, rest);
    return place != NULL && APPEND(*places, place);
}

static bool list_places(string_list *places)
{
    const char *configuration = getenv("XDG_CONFIG_HOME");
    const bool has_configuration = configuration != NULL && configuration[0] == '/';
    char own[PATH_MAX];
    const char *beside = read_link(AT_FDCWD, "/proc/self/exe", own) && path_to_parent(own) ? own : NULL;

    return add_place(places, has_configuration ? configuration : getenv("HOME"),
                     has_configuration ? "/sandbox-run/profiles" : "/.config/sandbox-run/profiles") &&
           add_place(places, "/etc", "/sandbox-run/profiles") && add_place(places, beside, "/data/profiles") &&
           add_place(places, beside, "/../share/sandbox-run/profiles") && add_place(places, PKGDATADIR, "/profiles");
}

static bool fail_to_find(const char *name)
{
    if (access(name, F_OK) == 0)
        return fail("no profile is called \"%s\" (for the file in this directory, write ./%s)", name, name);
    return fail("no profile is called \"%s\" (sandbox-run-profile(5) says where they are kept)", name);
}

static const char *find_by_name(const char *name)
{
    const char *suffix = strrchr(name, '.'),
               *missing_suffix = suffix != NULL && strcmp(suffix, ".profile") == 0 ? "" : ".profile";
    string_list places = {0};

    if (!list_places(&places))
        return NULL;
    for (size_t i = 0; i < places.count; i++) {
        const char *path = arena_format("%s/%s%s", places.items[i], name, missing_suffix);
        if (path == NULL || access(path, F_OK) == 0)
            return path;
    }
    fail_to_find(name);
    return NULL;
}

const char *profile_find(const char *name, const char *includer)
{
    if (strchr(name, '/') == NULL)
        return find_by_name(name);
    if (name[0] == '/' || includer == NULL)
        return name;
    const char *sibling = arena_format("%.*s%s", (int)(path_basename(includer) - includer), includer,
                                       starts_with(name, "./") ? name + 2 : name);
    return sibling == NULL || access(sibling, F_OK) == 0 || errno != ENOENT ? sibling : name;
}
