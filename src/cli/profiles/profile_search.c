#include "cli/profiles/profile_search.h"

#include "base/fd.h"
#include "base/path.h"
#include "base/text.h"
#include "cli/profiles/built_in.h"
#include "policy/policy.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* In the order of the search. The last three are for profiles that a package has put beside the shipped ones. */
enum place {
    USER,
    SYSTEM,
    BUILT_IN,
    BUILD_TREE,
    OWN_PREFIX,
    CONFIGURED_PREFIX,
    PLACE_COUNT
};

static const char suffix[] = ".profile";

static const char *origin_of(enum place place)
{
    static const char names[][sizeof "built-in"] = {[USER] = "user", [SYSTEM] = "system", [BUILT_IN] = "built-in"};

    return place < COUNT(names) ? names[place] : "installed";
}

/* A relative base would be the current directory, whose owner must not get to choose the policy. */
static bool join_absolute(char out[static PATH_MAX], const char *base, const char *rest)
{
    return base != NULL && base[0] == '/' && path_join(out, base, rest);
}

/* False if there is no such directory to look in. */
static bool directory_of(enum place place, char out[static PATH_MAX])
{
    switch (place) {
    case USER:
        return join_absolute(out, getenv("XDG_CONFIG_HOME"), "sandbox-run/profiles") ||
               join_absolute(out, getenv("HOME"), ".config/sandbox-run/profiles");
    case SYSTEM:
        return join_absolute(out, "/etc", "sandbox-run/profiles");
    case BUILD_TREE:
    case OWN_PREFIX:
        return read_link(AT_FDCWD, "/proc/self/exe", out) && path_to_parent(out) &&
               join_absolute(out, out, place == BUILD_TREE ? "data/profiles" : "../share/sandbox-run/profiles");
    case CONFIGURED_PREFIX:
        return join_absolute(out, PKGDATADIR, "profiles");
    default:
        return false;
    }
}

/*
 * The search goes on only past a profile that is certainly not there. One behind a closed directory or a dangling link
 * may be stricter than the next of its name.
 */
static bool look_for(const char *path, bool *is_there)
{
    char part[PATH_MAX];
    struct stat status;

    if (strlen(path) >= sizeof part)
        return fail("cannot look for the profile %s: %s", path, strerror(ENAMETOOLONG));
    memcpy(part, path, strlen(path) + 1);
    for (*is_there = true; lstat(part, &status) != 0; *is_there = false) {
        if (errno != ENOENT && errno != ENOTDIR)
            return fail_errno("cannot look for the profile %s", path);
        if (!path_to_parent(part)) {
            *is_there = false;
            return true;
        }
    }
    return !S_ISLNK(status.st_mode) || stat(part, &status) == 0 ||
           fail_errno("cannot look for the profile %s: the link %s leads nowhere", path, part);
}

static size_t length_without_suffix(const char *name)
{
    const char *dot = strrchr(name, '.');

    return dot != NULL && strcmp(dot, suffix) == 0 ? (size_t)(dot - name) : strlen(name);
}

static bool look_in(enum place place, const char *stem, struct profile_location *found, bool *is_there)
{
    char directory[PATH_MAX] = BUILT_IN_PLACE;

    *is_there = false;
    for (struct built_in profile = {0}; place == BUILT_IN && !*is_there && built_in_next(&profile);) {
        *is_there = strcmp(profile.name, stem) == 0;
        found->text = *is_there ? profile.text : NULL;
    }
    if (!*is_there && !directory_of(place, directory))
        return true;
    found->origin = origin_of(place);
    found->path = ARENA_JOIN(directory, "/", stem, suffix);
    if (found->path != NULL && (*is_there || look_for(found->path, is_there)))
        return true;
    error_set_cure(place == USER ? "mend that; or if that home is another user's, set HOME or XDG_CONFIG_HOME to a "
                                   "directory of your own, or unset them"
                                 : "mend that, or give the profile by its path");
    return false;
}

static bool find_by_name(const char *name, struct profile_location *found)
{
    const char *stem = arena_copy(name, length_without_suffix(name));
    bool is_there = false;

    for (enum place place = 0; place < PLACE_COUNT && !is_there; place++)
        if (stem == NULL || !look_in(place, stem, found, &is_there))
            return false;
    if (is_there)
        return true;
    if (access(name, F_OK) == 0)
        return fail("no profile is called \"%s\" (for the file in this directory, write ./%s)", name, name);
    return fail("no profile is called \"%s\" (sandbox-run-profile(5) says where they are kept)", name);
}

bool profile_find(const char *name, const char *includer, struct profile_location *found)
{
    bool is_beside;

    *found = (struct profile_location){.name = name, .origin = "file", .path = name};
    if (strchr(name, '/') == NULL)
        return find_by_name(name, found);
    if (name[0] == '/' || includer == NULL)
        return true;
    const char *sibling = arena_format("%.*s%s", (int)(path_basename(includer) - includer), includer,
                                       starts_with(name, "./") ? name + 2 : name);
    if (sibling == NULL || !look_for(sibling, &is_beside))
        return false;
    found->path = is_beside ? sibling : name;
    return true;
}

static bool list_name(profile_locations *list, const char *file)
{
    const char *name = arena_copy(file, length_without_suffix(file));
    struct profile_location found;

    if (name == NULL)
        return false;
    FOR_EACH (const struct profile_location, listed, *list)
        if (strcmp(listed->name, name) == 0)
            return true;
    return profile_find(name, NULL, &found) && APPEND(*list, found);
}

static bool list_directory(profile_locations *list, const char *path)
{
    DIR *directory = opendir(path);
    bool succeeded = true;

    if (directory == NULL)
        return errno == ENOENT || errno == ENOTDIR || fail_errno("cannot list the profiles in %s", path);
    for (const struct dirent *entry; succeeded && (entry = readdir(directory)) != NULL;)
        if (entry->d_name[0] != '.' && entry->d_name[length_without_suffix(entry->d_name)] != '\0')
            succeeded = list_name(list, entry->d_name);
    closedir(directory);
    return succeeded;
}

static int compare_names(const void *left, const void *right)
{
    const struct profile_location *a = left, *b = right;

    return strcmp(a->name, b->name);
}

bool profiles_list(profile_locations *list)
{
    char directory[PATH_MAX];

    *list = (profile_locations){0};
    for (struct built_in profile = {0}; built_in_next(&profile);)
        if (!list_name(list, profile.name))
            return false;
    for (enum place place = 0; place < PLACE_COUNT; place++)
        if (directory_of(place, directory) && !list_directory(list, directory))
            return false;
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, compare_names);
    return true;
}
