/*
 * The names come from a program that is not trusted, and what is found here becomes readable. So only ELF libraries
 * count, and never the directories that hold them.
 */
#include "plan/toolchain/libraries.h"

#include "base/path.h"
#include "base/text.h"
#include "plan/environment.h"
#include "plan/toolchain/loader_cache.h"

#include <string.h>
#include <sys/mman.h>

enum {
    MOST_OBJECTS = 2048
};

static const char system_directories[] = "/lib/" MACHINE_NAME "-linux-gnu:/usr/lib64:/lib64:/usr/lib:/lib";

struct object {
    const char *origin; /* its directory */
    struct elf_needs needs;
    size_t loaded_by;
};

struct search {
    const char *cwd, *library_path;
    struct trail *trail;
    LIST(struct object) objects;
    string_list names;
    string_list *found;
    bool has_own_paths; /* even a system library may then get its needs from elsewhere */
    bool failed;
    struct resolved scratch;
};

static bool check(struct search *search, bool succeeded)
{
    search->failed |= !succeeded;
    return succeeded;
}

static const char *directory_of(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash == NULL ? "." : arena_copy(path, (size_t)(slash - path));
}

static bool add_object(struct search *search, const char *path, struct elf_needs needs, size_t loaded_by)
{
    const struct object object = {directory_of(path), needs, loaded_by};

    return check(search, object.origin != NULL && APPEND(search->objects, object));
}

static bool is_system_library(const char *real_path)
{
    return starts_with(real_path, "/usr/lib/") || starts_with(real_path, "/usr/lib64/");
}

static bool try_file(struct search *search, const char *path, size_t loaded_by)
{
    struct elf_needs needs;
    struct resolved *real = &search->scratch;

    if (!path_resolve(search->cwd, path, real, search->trail) || !S_ISREG(real->status.st_mode))
        return false;
    if (!search->has_own_paths && is_system_library(real->path))
        return true;
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 || !elf_read(fd, &needs) || !needs.is_shared)
        return false;
    path = arena_string(path);
    return check(search, path != NULL && APPEND(*search->found, path)) && add_object(search, path, needs, loaded_by);
}

/* Copies one element of a search path, with its $ORIGIN and $LIB filled in. */
static bool expand(char out[static PATH_MAX], const char *text, size_t length, const char *origin)
{
    const char *const tokens[][2] = {
        {"$ORIGIN", origin},
        {"${ORIGIN}", origin},
        {"$LIB", "lib/" MACHINE_NAME "-linux-gnu"},
        {"${LIB}", "lib/" MACHINE_NAME "-linux-gnu"},
        {"$PLATFORM", MACHINE_NAME},
        {"${PLATFORM}", MACHINE_NAME},
    };
    size_t used = 0;

    for (const char *end = text + length; text < end;) {
        size_t token = 0;
        while (*text == '$' && token < COUNT(tokens) && !starts_with(text, tokens[token][0]))
            token++;
        const bool is_token = *text == '$' && token < COUNT(tokens);
        const size_t size = is_token ? strlen(tokens[token][1]) : 1;
        if (used + size >= PATH_MAX)
            return false;
        memcpy(out + used, is_token ? tokens[token][1] : text, size);
        used += size;
        text += is_token ? strlen(tokens[token][0]) : 1;
    }
    if (length == 0)
        out[used++] = '.';
    out[used] = '\0';
    return true;
}

/* glibc prefers a build for the processor. Which one it will take is for it to say, so all are granted. */
static void try_variants(struct search *search, const char *directory, const char *name, size_t loaded_by)
{
    static const char *const levels[] = {"glibc-hwcaps/x86-64-v2", "glibc-hwcaps/x86-64-v3", "glibc-hwcaps/x86-64-v4"};
    char path[PATH_MAX];

    for (size_t i = 0; i < COUNT(levels); i++)
        if (path_join(path, directory, levels[i]) && path_join(path, path, name))
            try_file(search, path, loaded_by);
}

static bool try_directories(struct search *search, const char *list, size_t owner, const char *name, size_t loaded_by)
{
    const bool is_system_list = list == system_directories;
    char path[PATH_MAX];

    while (list != NULL) {
        const size_t length = strcspn(list, ":");
        const bool is_expanded = expand(path, list, length, search->objects.items[owner].origin);
        if (is_expanded && !is_system_list)
            try_variants(search, path, name, loaded_by);
        if (is_expanded && path_join(path, path, name) && try_file(search, path, loaded_by))
            return true;
        list = list[length] == ':' ? list + length + 1 : NULL;
    }
    return false;
}

/* An RPATH also serves all that its object loads; a RUNPATH turns that off. */
static bool try_rpaths(struct search *search, const char *name, size_t loaded_by)
{
    if (search->objects.items[loaded_by].needs.runpath != NULL)
        return false;
    for (size_t owner = loaded_by;; owner = search->objects.items[owner].loaded_by) {
        if (try_directories(search, search->objects.items[owner].needs.rpath, owner, name, loaded_by))
            return true;
        if (owner == 0)
            return false;
    }
}

static void try_cache(struct search *search, const char *name, size_t loaded_by)
{
    SCOPED int fd = open("/etc/ld.so.cache", O_RDONLY | O_CLOEXEC);
    string_list paths = {0};
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0)
        return;
    void *cache = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (cache == MAP_FAILED)
        return;
    check(search, loader_cache_find(cache, (size_t)status.st_size, name, &paths));
    munmap(cache, (size_t)status.st_size);
    for (size_t i = 0; i < paths.count; i++)
        try_file(search, paths.items[i], loaded_by);
}

/* A library that is not found is no error here: the loader will say so itself. */
static void find_library(struct search *search, const char *name, size_t loaded_by, const char *loader_directory)
{
    char path[PATH_MAX];

    if (search->objects.count > MOST_OBJECTS || string_list_has(&search->names, name) ||
        !check(search, APPEND(search->names, name)))
        return;
    if (strchr(name, '/') != NULL) {
        if (expand(path, name, strlen(name), search->objects.items[loaded_by].origin))
            try_file(search, path, loaded_by);
        return;
    }
    if (!try_rpaths(search, name, loaded_by) && !try_directories(search, search->library_path, 0, name, loaded_by) &&
        !try_directories(search, search->objects.items[loaded_by].needs.runpath, loaded_by, name, loaded_by) &&
        !try_directories(search, loader_directory, 0, name, loaded_by) &&
        !try_directories(search, system_directories, 0, name, loaded_by))
        try_cache(search, name, loaded_by);
}

static bool add_preloads(string_list *libraries, const char *list)
{
    while (list != NULL && *(list += strspn(list, ": ")) != '\0') {
        const size_t length = strcspn(list, ": ");
        const char *name = arena_copy(list, length);
        if (name == NULL || !APPEND(*libraries, name))
            return false;
        list += length;
    }
    return true;
}

bool libraries_find(const struct command *command, const char *cwd, const string_list *environment, struct trail *trail,
                    string_list *found)
{
    struct search search = {
        .cwd = cwd, .library_path = environment_get(environment, "LD_LIBRARY_PATH"), .trail = trail, .found = found};
    struct elf_needs needs = command->needs;

    if (needs.loader == NULL || !path_resolve(cwd, command->program, &search.scratch, trail))
        return true;
    if (search.library_path != NULL && search.library_path[0] == '\0')
        search.library_path = NULL;
    /* A loader in a store looks for libc beside itself. */
    const char *loader_directory = starts_with(needs.loader, "/lib") ? NULL : directory_of(needs.loader);
    search.has_own_paths = search.library_path != NULL || needs.rpath != NULL;
    if (!add_preloads(&needs.libraries, environment_get(environment, "LD_PRELOAD")) ||
        !add_object(&search, search.scratch.path, needs, 0))
        return false;
    for (size_t i = 0; i < search.objects.count; i++)
        for (size_t j = 0; j < search.objects.items[i].needs.libraries.count; j++)
            find_library(&search, search.objects.items[i].needs.libraries.items[j], i, loader_directory);
    return !search.failed;
}
