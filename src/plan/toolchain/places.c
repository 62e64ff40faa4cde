/*
 * Which $LIB a loader was built with, and what it makes of the processor, only running it would tell. So every answer
 * is listed, as uncertain: the search then finds the right library among a few more.
 */
#include "plan/toolchain/places.h"

#include "base/path.h"
#include "base/text.h"
#include "plan/toolchain/elf.h"

#include <ctype.h>
#include <string.h>

enum {
    MOST_PLACES = 1024 /* in one search path */
};

static const char lib_values[][sizeof "lib/" MACHINE_NAME "-linux-gnu"] = {"lib/" MACHINE_NAME "-linux-gnu", "lib64",
                                                                           "lib"};
/* The legacy names are those of glibc before 2.37, which nests them in this order. */
#if defined(__x86_64__)
static const char platform_values[][9] = {"x86_64", "haswell", "xeon_phi"};
static const char legacy_names[][9] = {"tls", "haswell", "xeon_phi", "x86_64", "avx512_1", "x86_64"};
static const char levels[][23] = {"glibc-hwcaps/x86-64-v4", "glibc-hwcaps/x86-64-v3", "glibc-hwcaps/x86-64-v2"};
#elif defined(__aarch64__)
static const char platform_values[][9] = {"aarch64"};
static const char legacy_names[][9] = {"tls", "aarch64", "atomics"};
#endif

struct tokens {
    const char *origin, *lib, *platform; /* NULL for one that is plain text */
    bool used_lib, used_platform;
};

/* The length of $NAME or ${NAME} at text, or 0. */
static size_t token_length(const char *text, const char *name)
{
    const size_t length = strlen(name);

    if (starts_with(text, "${"))
        return starts_with(text + 2, name) && text[2 + length] == '}' ? length + 3 : 0;
    if (text[0] != '$' || !starts_with(text + 1, name))
        return 0;
    return isalnum((unsigned char)text[1 + length]) || text[1 + length] == '_' ? 0 : length + 1;
}

/* False if the result is too long for a path. */
static bool fill_in(char out[static PATH_MAX], const char *text, struct tokens *tokens)
{
    for (size_t used = 0, length; used < PATH_MAX; text += length) {
        const char *value = NULL;
        if ((length = token_length(text, "ORIGIN")) > 0)
            value = tokens->origin;
        else if ((length = token_length(text, "LIB")) > 0)
            value = tokens->lib;
        else if ((length = token_length(text, "PLATFORM")) > 0)
            value = tokens->platform;
        tokens->used_lib |= value != NULL && value == tokens->lib;
        tokens->used_platform |= value != NULL && value == tokens->platform;
        const size_t size = value != NULL ? strlen(value) : (length = 1);
        if (size > PATH_MAX - used)
            return false;
        for (size_t i = 0; i < size; i++)
            out[used++] = (value != NULL ? value : text)[i];
        if (*text == '\0')
            return true;
    }
    return false;
}

static bool add(place_list *places, const char *path, bool is_certain)
{
    const struct place place = {arena_string(path), is_certain};

    return place.path != NULL && APPEND(*places, place);
}

bool places_spell(place_list *readings, const char *path, const char *origin)
{
    struct tokens tokens = {.origin = origin};
    char filled[PATH_MAX];

    for (size_t i = 0; i == 0 || (tokens.used_lib && i < COUNT(lib_values)); i++) {
        for (size_t j = 0; j == 0 || (tokens.used_platform && j < COUNT(platform_values)); j++) {
            tokens.lib = lib_values[i];
            tokens.platform = platform_values[j];
            if (fill_in(filled, path, &tokens) && !add(readings, filled, !tokens.used_lib && !tokens.used_platform))
                return false;
        }
    }
    return true;
}

static bool is_directory(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool add_legacy_builds(place_list *places, const char *directory, size_t first)
{
    char path[PATH_MAX];

    for (size_t i = first; i < COUNT(legacy_names); i++)
        if (path_join(path, directory, legacy_names[i]) && is_directory(path) &&
            !(add_legacy_builds(places, path, i + 1) && add(places, path, false)))
            return false;
    return true;
}

/* glibc prefers a build for the processor, in a directory below. */
static bool add_with_builds(place_list *places, const struct place *place)
{
#if defined(__x86_64__)
    char path[PATH_MAX];

    for (size_t i = 0; i < COUNT(levels); i++)
        if (path_join(path, place->path, levels[i]) && is_directory(path) && !add(places, path, false))
            return false;
#endif
    return add_legacy_builds(places, place->path, 0) && APPEND(*places, *place);
}

static bool add_for_glibc(place_list *places, const char *element, const char *origin)
{
    place_list readings = {0};

    if (!places_spell(&readings, element[0] == '\0' ? "." : element, origin))
        return false;
    FOR_EACH (const struct place, reading, readings)
        if (is_directory(reading->path) && !add_with_builds(places, reading))
            return false;
    return true;
}

static bool add_for_musl(place_list *places, const char *element, const char *origin)
{
    struct tokens tokens = {.origin = origin};
    char filled[PATH_MAX];

    return !fill_in(filled, element, &tokens) || !is_directory(filled) || add(places, filled, true);
}

/* musl knows no token but $ORIGIN, and drops a whole search path that holds another. */
static bool musl_accepts(const char *text)
{
    for (; (text = strchr(text, '$')) != NULL; text++)
        if (token_length(text, "ORIGIN") == 0)
            return false;
    return true;
}

bool places_add(place_list *places, const char *text, enum path_syntax syntax, const char *origin)
{
    static const char separators[][3] = {
        [GLIBC_HEADER] = ":", [GLIBC_VARIABLE] = ":;", [MUSL_HEADER] = ":\n", [MUSL_PLAIN] = ":\n"};

    if (text == NULL || text[0] == '\0' || (syntax == MUSL_HEADER && !musl_accepts(text)))
        return true;
    char *rest = arena_string(text);
    if (rest == NULL)
        return false;
    for (size_t count = 0; rest != NULL && count < MOST_PLACES && places->count < MOST_PLACES; count++) {
        const char *element = strsep(&rest, separators[syntax]);
        if (syntax < MUSL_HEADER ? !add_for_glibc(places, element, origin)
                                 : !add_for_musl(places, element, syntax == MUSL_HEADER ? origin : NULL))
            return false;
    }
    return true;
}
