#include "base/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
enum { /* one allocation each, so that the sanitizer sees their bounds */
    CHUNK_SIZE = 0,
    LAUNCH_CHUNK_SIZE = 0
};
#else
enum {
    CHUNK_SIZE = 32 * 1024,
    LAUNCH_CHUNK_SIZE = 256 * 1024 /* so large that calloc maps it, and touches no page to clear it */
};
#endif

struct chunk {
    struct chunk *previous;
    size_t size, used;
    alignas(max_align_t) char bytes[];
};

static struct arena usual;
static _Thread_local struct arena *chosen;

void arena_choose(struct arena *arena)
{
    chosen = arena;
}

static bool add_chunk(struct arena *arena, size_t least)
{
    const size_t usual_size = arena == &usual ? LAUNCH_CHUNK_SIZE : CHUNK_SIZE;
    const size_t size = least > usual_size ? least : usual_size;
    struct chunk *chunk = calloc(1, sizeof *chunk + size);

    if (chunk == NULL)
        return fail("out of memory");
    *chunk = (struct chunk){.previous = arena->newest, .size = size};
    arena->newest = chunk;
    return true;
}

void *arena_alloc(size_t size)
{
    struct arena *arena = chosen != NULL ? chosen : &usual;

    if ((arena->newest == NULL || arena->newest->used + size > arena->newest->size) && !add_chunk(arena, size))
        return NULL;
    struct chunk *newest = arena->newest;
    void *memory = newest->bytes + newest->used;
    newest->used += (size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    return memory;
}

char *arena_copy(const char *text, size_t length)
{
    char *copy = arena_alloc(length + 1);

    return copy == NULL ? NULL : memcpy(copy, text, length);
}

char *arena_string(const char *text)
{
    return arena_copy(text, strlen(text));
}

char *arena_join_all(const char *const *parts, size_t count)
{
    size_t length = 0;

    for (size_t i = 0; i < count; i++)
        length += strlen(parts[i]);
    char *text = arena_alloc(length + 1), *end = text;
    for (size_t i = 0; i < count && text != NULL; i++)
        end = stpcpy(end, parts[i]);
    return text;
}

char *arena_format(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);

    char *text = arena_alloc(size);
    if (text == NULL)
        return NULL;
    va_start(arguments, format);
    (void)vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(struct arena *arena)
{
    while (arena->newest != NULL) {
        struct chunk *previous = arena->newest->previous;
        free(arena->newest);
        arena->newest = previous;
    }
}

void arena_release(void)
{
    arena_free(&usual);
}

/* A list's capacity is not stored: it is full when its count is 0, or a power of two from 8 up. */
bool arena_make_room(void *items_address, size_t count, size_t item_size)
{
    enum {
        FIRST_CAPACITY = 8
    };
    void *items;

    if (count != 0 && (count < FIRST_CAPACITY || (count & (count - 1)) != 0))
        return true;
    void *larger = arena_alloc((count == 0 ? FIRST_CAPACITY : 2 * count) * item_size);
    if (larger == NULL)
        return false;
    memcpy(&items, items_address, sizeof items);
    if (count != 0)
        memcpy(larger, items, count * item_size);
    memcpy(items_address, &larger, sizeof larger);
    return true;
}

bool string_list_has(const string_list *list, const char *text)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i], text) == 0)
            return true;
    return false;
}
