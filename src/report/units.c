#include "report/units.h"

#include "base/path.h"
#include "report/places.h"

#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

enum {
    R = LETTER_R,
    RX = LETTER_R | LETTER_X
};

static const struct unit {
    const char *pattern; /* one that starts with a slash is for the whole path, and any other for its end */
    const char *marker;  /* a file that it must hold, or NULL */
    letter_set letters;
} units[] = {
    {"*", "pyvenv.cfg", R},
    {"*", "PG_VERSION", R},
    {"*.git", "HEAD", R},
    {"lib/python[23]*", NULL, R},
    {"site-packages", NULL, R},
    {"node_modules", NULL, R},
    {"*", "lib/rustlib/components", RX},
    {"*", "lib/jvm.cfg", RX},
    {"*", "src/runtime/extern.go", RX},
    {".rustup", NULL, RX},
    {".cargo/bin", NULL, RX},
    {".nvm/versions/node/*", NULL, RX},
    {".cargo/registry", NULL, R},
    {".cargo/git", NULL, R},
    {".m2/repository", NULL, R},
    {"go/pkg/mod", NULL, R},
    {".npm", NULL, R},
    {".cache/*", NULL, R},
    {"/usr/include", NULL, R},
    {"/usr/local/include", NULL, R},
    {"/usr/share/*", NULL, R},
    {"/usr/local/share/*", NULL, R},
    {"/usr/lib/gcc", NULL, R},
    {"/usr/lib/git-core", NULL, R},
    {"/usr/libexec/*", NULL, R},
    {"/etc/ssl/certs", NULL, R},
    {"/etc/java*", NULL, R},
    {"/sys/devices/system/cpu", NULL, R},
    {"/sys/fs/cgroup", NULL, R},
};

/* As many of the last components as the pattern has. */
static const char *ending(const char *path, const char *pattern)
{
    const char *start = path_basename(path);

    for (; (pattern = strchr(pattern, '/')) != NULL && start > path; pattern++) {
        const char *slash = memrchr(path, '/', (size_t)(start - 1 - path));
        start = slash == NULL ? path : slash + 1;
    }
    return start;
}

static bool is_unit(const struct unit *unit, const char *directory)
{
    char marker[PATH_MAX];

    return fnmatch(unit->pattern, unit->pattern[0] == '/' ? directory : ending(directory, unit->pattern),
                   FNM_PATHNAME) == 0 &&
           path_join(marker, directory, unit->marker != NULL ? unit->marker : ".") && access(marker, F_OK) == 0 &&
           !place_is_broad(directory) && place_holds_secret(directory) == NULL;
}

bool unit_find(const char *path, char unit[static PATH_MAX], letter_set *letters)
{
    static char in_none[PATH_MAX]; /* the last such path: the next one mostly shares its parents */

    for (const char *end = path; *end != '\0';) {
        end = strchrnul(end + 1, '/');
        *(char *)mempcpy(unit, path, (size_t)(end - path)) = '\0';
        for (size_t i = 0; i < COUNT(units) && !path_below(in_none, unit); i++) {
            if (is_unit(&units[i], unit)) {
                *letters = units[i].letters;
                return true;
            }
        }
    }
    memcpy(in_none, path, strlen(path) + 1);
    return false;
}
