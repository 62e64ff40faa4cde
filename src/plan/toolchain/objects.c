/*
 * The names come from a program that is not trusted, and what is found here becomes readable. So only ELF libraries
 * count, and never the directories that hold them.
 */
#include "plan/toolchain/objects.h"

#include <string.h>

/* Bounds on the work that hostile headers can ask for. */
enum {
    MOST_OBJECTS = 2048,
    MOST_TRIES = 200000
};

bool objects_check(struct objects *objects, bool succeeded)
{
    objects->failed |= !succeeded;
    return succeeded;
}

bool objects_are_spent(const struct objects *objects)
{
    return objects->list.count > MOST_OBJECTS || objects->found->count > MOST_OBJECTS || objects->tries > MOST_TRIES;
}

bool is_system_place(const char *path)
{
    static const char directories[][sizeof "/usr/lib64"] = {"/usr/lib", "/usr/lib64", "/lib", "/lib64"};

    for (size_t i = 0; i < COUNT(directories); i++)
        if (path_within(path, directories[i]))
            return strstr(path, "/..") == NULL;
    return false;
}

/* The file's status is in objects->scratch. */
static bool add(struct objects *objects, const char *path, const struct elf_needs *needs, size_t loaded_by)
{
    const char *slash = strrchr(path, '/');
    struct object object = {.origin = slash == NULL ? "." : arena_copy(path, (size_t)(slash - path)),
                            .id = file_id(&objects->scratch.status),
                            .needs = *needs,
                            .loaded_by = loaded_by};

    if (object.origin == NULL || !places_add(&object.places, needs->runpath != NULL ? needs->runpath : needs->rpath,
                                             objects->is_musl ? MUSL_HEADER : GLIBC_HEADER, object.origin))
        return false;
    FOR_EACH (const struct place, place, object.places)
        objects->has_places |= !is_system_place(place->path);
    if (objects->has_places) {
        SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
        object.loads_plugins = elf_names_dlopen(fd, needs);
    }
    return APPEND(objects->list, object);
}

bool objects_add_program(struct objects *objects, const char *path, const struct elf_needs *needs)
{
    return path_resolve(objects->cwd, path, &objects->scratch, objects->trail) &&
           objects_check(objects, add(objects, objects->scratch.path, needs, 0));
}

static bool is_known(const struct objects *objects, struct file_id id)
{
    for (size_t i = 1; i < objects->list.count; i++)
        if (same_file(objects->list.items[i].id, id))
            return true;
    return false;
}

static bool read_library(const char *path, struct elf_needs *needs)
{
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);

    return fd >= 0 && elf_read(fd, needs) && needs->is_shared && !needs->is_program;
}

/* Nearly every launch meets these two, which need nothing but each other. */
static bool is_glibc_itself(const char *path)
{
    return strcmp(path_basename(path), "libc.so.6") == 0 ||
           strcmp(path_basename(path), path_basename(GLIBC_LOADER)) == 0;
}

bool objects_try(struct objects *objects, const char *path, size_t loaded_by)
{
    struct resolved *real = &objects->scratch;
    struct elf_needs needs;

    objects->tries++;
    if (objects_are_spent(objects) || !path_resolve(objects->cwd, path, real, objects->trail) ||
        !S_ISREG(real->status.st_mode))
        return false;
    const bool is_granted = is_system_place(path) && is_system_place(real->path);
    if (is_granted && is_glibc_itself(real->path))
        return true;
    if (!is_known(objects, file_id(&real->status)) &&
        !(read_library(path, &needs) && objects_check(objects, add(objects, path, &needs, loaded_by))))
        return false;
    if (is_granted || string_list_has(objects->found, path))
        return true;
    path = arena_string(path);
    return objects_check(objects, path != NULL && APPEND(*objects->found, path));
}
