/* The order in which glibc and musl look. A library that is not found is no error here: the loader will say so. */
#include "plan/toolchain/libraries.h"

#include "base/text.h"
#include "plan/environment.h"
#include "plan/toolchain/loader_cache.h"
#include "plan/toolchain/objects.h"

#include <dirent.h>
#include <string.h>
#include <sys/mman.h>

enum {
    LARGEST_LIST_FILE = 64 * 1024,
    MOST_ENTRIES = 16384 /* that are read from directories, in all */
};

struct search {
    struct objects objects;
    place_list variable; /* LD_LIBRARY_PATH */
    place_list system;   /* musl's path file; or for glibc in a store, the loader's own directory */
    string_list names;   /* that have been found */
    size_t next, entries_read;
    bool has_system_loader;
    void *cache;
    size_t cache_size;
};

static bool check(struct search *search, bool succeeded)
{
    return objects_check(&search->objects, succeeded);
}

/* The list moves as it grows, so objects are kept by index. */
static const struct object *object_at(const struct search *search, size_t index)
{
    return &search->objects.list.items[index];
}

static bool try_in(struct search *search, const char *directory, const char *name, size_t asker)
{
    char path[PATH_MAX];

    return path_join(path, directory, name) && objects_try(&search->objects, path, asker);
}

/* These give true when the search for the name is over. */
static bool try_places(struct search *search, place_list places, const char *name, size_t asker)
{
    FOR_EACH (const struct place, place, places)
        if (objects_are_spent(&search->objects) || (try_in(search, place->path, name, asker) && place->is_certain))
            return true;
    return false;
}

/* For glibc an RPATH also serves all that its object loads, and a RUNPATH turns that off. For musl both do. */
static bool serves(const struct search *search, size_t owner, size_t asker)
{
    return search->objects.is_musl ||
           (object_at(search, owner)->needs.runpath == NULL && object_at(search, asker)->needs.runpath == NULL);
}

static bool try_inherited(struct search *search, const char *name, size_t asker)
{
    for (size_t owner = asker;; owner = object_at(search, owner)->loaded_by) {
        if (serves(search, owner, asker) && try_places(search, object_at(search, owner)->places, name, asker))
            return true;
        if (owner == 0)
            return false;
    }
}

static void map_cache(struct search *search)
{
    SCOPED int fd = open("/etc/ld.so.cache", O_RDONLY | O_CLOEXEC);
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0)
        return;
    search->cache_size = (size_t)status.st_size;
    search->cache = mmap(NULL, search->cache_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (search->cache == MAP_FAILED)
        search->cache = NULL;
}

static bool try_cache(struct search *search, const char *name, size_t asker)
{
    string_list paths = {0};
    bool is_found = false;

    /* The system's loader comes with its libc, and many programs need no more. Mapping the cache is slow. */
    if (search->has_system_loader && strcmp(name, "libc.so.6") == 0)
        return false;
    if (search->cache == NULL)
        map_cache(search);
    if (search->cache == NULL || !check(search, loader_cache_find(search->cache, search->cache_size, name, &paths)))
        return false;
    for (size_t i = 0; i < paths.count; i++)
        is_found = objects_try(&search->objects, paths.items[i], asker);
    return is_found;
}

static bool try_as_glibc(struct search *search, const char *name, size_t asker)
{
    static const char defaults[][sizeof "/usr/lib/" MACHINE_NAME "-linux-gnu"] = {"/lib/" MACHINE_NAME "-linux-gnu",
                                                                                  "/usr/lib/" MACHINE_NAME "-linux-gnu",
                                                                                  "/lib64",
                                                                                  "/usr/lib64",
                                                                                  "/lib",
                                                                                  "/usr/lib"};
    const struct object object = *object_at(search, asker);

    if (try_inherited(search, name, asker) || try_places(search, search->variable, name, asker) ||
        (object.needs.runpath != NULL && try_places(search, object.places, name, asker)) ||
        try_places(search, search->system, name, asker) || try_cache(search, name, asker))
        return true;
    for (size_t i = 0; i < COUNT(defaults); i++)
        if (try_in(search, defaults[i], name, asker))
            return true;
    return false;
}

static bool try_as_musl(struct search *search, const char *name, size_t asker)
{
    static const char part_of_loader[][sizeof "libpthread."] = {"libc.",  "libpthread.", "librt.",  "libm.",
                                                                "libdl.", "libutil.",    "libxnet."};

    for (size_t i = 0; i < COUNT(part_of_loader); i++)
        if (starts_with(name, part_of_loader[i]))
            return true;
    return try_places(search, search->variable, name, asker) || try_inherited(search, name, asker) ||
           try_places(search, search->system, name, asker);
}

static void find_by_path(struct search *search, const char *path, size_t asker)
{
    place_list readings = {0};

    if (search->objects.is_musl)
        objects_try(&search->objects, path, asker);
    else if (check(search, places_spell(&readings, path, object_at(search, asker)->origin)))
        FOR_EACH (const struct place, reading, readings)
            objects_try(&search->objects, reading->path, asker);
}

static void find_library(struct search *search, const char *name, size_t asker)
{
    if (objects_are_spent(&search->objects))
        return;
    if (strchr(name, '/') != NULL)
        find_by_path(search, name, asker);
    else if (!string_list_has(&search->names, name) &&
             (search->objects.is_musl ? try_as_musl : try_as_glibc)(search, name, asker))
        check(search, APPEND(search->names, name));
}

static void find_listed(struct search *search, const char *list, const char *separators)
{
    char *rest = list == NULL ? NULL : arena_string(list);

    check(search, list == NULL || rest != NULL);
    for (const char *name; (name = strsep(&rest, separators)) != NULL;)
        if (name[0] != '\0')
            find_library(search, name, 0);
}

/* Breadth first, as the loaders go: whoever asks for a name first decides where it is found. */
static void find_needs(struct search *search)
{
    for (; search->next < search->objects.list.count; search->next++) {
        const string_list libraries = object_at(search, search->next)->needs.libraries;
        for (size_t i = 0; i < libraries.count; i++)
            find_library(search, libraries.items[i], search->next);
    }
}

static void find_plugins_in(struct search *search, const char *path, size_t asker)
{
    DIR *directory = is_system_place(path) ? NULL : opendir(path);

    if (directory == NULL)
        return;
    for (const struct dirent *entry; search->entries_read++ < MOST_ENTRIES && (entry = readdir(directory)) != NULL;)
        if (strstr(entry->d_name, ".so") != NULL)
            try_in(search, path, entry->d_name, asker);
    closedir(directory);
}

/* What dlopen will be asked for is not known, so each library in its caller's search path counts. */
static void find_plugins(struct search *search)
{
    string_list listed = {0};

    for (size_t asker = 0; asker < search->objects.list.count; asker++) {
        for (size_t owner = asker; object_at(search, asker)->loads_plugins;
             owner = object_at(search, owner)->loaded_by) {
            const place_list places = object_at(search, owner)->places;
            for (size_t i = 0; i < places.count && (owner == asker || serves(search, owner, asker)); i++)
                if (search->entries_read < MOST_ENTRIES && !string_list_has(&listed, places.items[i].path) &&
                    check(search, APPEND(listed, places.items[i].path)))
                    find_plugins_in(search, places.items[i].path, asker);
            if (owner == 0)
                break;
        }
        find_needs(search);
    }
}

/* An auditor is loaded into a namespace of its own, where no name has been found yet. */
static void find_auditors(struct search *search, const char *variable)
{
    const string_list own = object_at(search, 0)->needs.auditors;

    search->names = (string_list){0};
    find_listed(search, variable, ":");
    for (size_t i = 0; i < own.count; i++)
        find_listed(search, own.items[i], ":");
    find_needs(search);
}

/* NULL if it is not a small, regular file. */
static char *read_list(struct search *search, const char *path)
{
    struct stat status;

    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size > LARGEST_LIST_FILE)
        return NULL;
    char *text = arena_alloc((size_t)status.st_size + 1);
    return check(search, text != NULL) && read_text(path, text, (size_t)status.st_size + 1) ? text : NULL;
}

static void find_system_preloads(struct search *search)
{
    char *text = read_list(search, "/etc/ld.so.preload");

    for (char *comment = text; comment != NULL && (comment = strchr(comment, '#')) != NULL;)
        memset(comment, ' ', strcspn(comment, "\n"));
    find_listed(search, text, ": \t\n");
}

/* A loader in a store, such as Nix's, looks for libc beside itself. */
static void prepare_glibc(struct search *search, const char *loader)
{
    search->has_system_loader = is_system_place(loader);
    if (search->has_system_loader)
        return;
    const struct place beside = {arena_format("%.*s.", (int)(path_basename(loader) - loader), loader), false};
    check(search, beside.path != NULL && APPEND(search->system, beside));
}

/*
 * PREFIX/lib/ld-musl-* reads its directories from a file in PREFIX/etc. That is the one thing found here that is no
 * library. The program chose the prefix, so the name must not be a link to a file of another name.
 */
static void prepare_musl(struct search *search, const char *loader)
{
    static const char name[] = "ld-musl-" MACHINE_NAME ".path";
    const char *last = strrchr(loader, '/'), *cut = last == NULL ? NULL : memrchr(loader, '/', (size_t)(last - loader));
    const int prefix = loader[0] == '/' && cut != NULL ? (int)(cut - loader) : 0;
    const char *path = arena_format("%.*s/etc/%s", prefix, loader, name);
    struct resolved *real = &search->objects.scratch;

    check(search, path != NULL);
    if (path == NULL)
        return;
    const bool counts = prefix == 0 || (path_resolve(NULL, path, real, search->objects.trail) &&
                                        strcmp(path_basename(real->path), name) == 0);
    const char *text = counts ? read_list(search, path) : NULL;
    check(search, places_add(&search->system, text != NULL ? text : "/lib:/usr/local/lib:/usr/lib", MUSL_PLAIN, NULL));
    check(search, text == NULL || prefix == 0 || APPEND(*search->objects.found, path));
}

bool libraries_find(const struct command *command, const char *cwd, const string_list *environment, struct trail *trail,
                    string_list *found)
{
    const char *loader = command->needs.loader;
    const bool is_musl = loader != NULL && starts_with(path_basename(loader), "ld-musl-");
    struct search search = {.objects = {.found = found, .cwd = cwd, .trail = trail, .is_musl = is_musl}};

    if (loader == NULL || !objects_add_program(&search.objects, command->program, &command->needs))
        return !search.objects.failed;
    check(&search, places_add(&search.variable, environment_get(environment, "LD_LIBRARY_PATH"),
                              is_musl ? MUSL_PLAIN : GLIBC_VARIABLE, object_at(&search, 0)->origin));
    (is_musl ? prepare_musl : prepare_glibc)(&search, loader);
    find_listed(&search, environment_get(environment, "LD_PRELOAD"), is_musl ? ": \t\n\v\f\r" : ": ");
    if (!is_musl)
        find_system_preloads(&search);
    find_needs(&search);
    if (!is_musl)
        find_auditors(&search, environment_get(environment, "LD_AUDIT"));
    find_plugins(&search);
    if (search.cache != NULL)
        munmap(search.cache, search.cache_size);
    return !search.objects.failed;
}
