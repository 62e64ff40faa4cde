/* Memory that lives as long as the launch. Nothing is freed singly: the exec ends it all. */
#pragma once

#include "base/error.h"

#include <stddef.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* These give zeroed memory, or NULL after fail(). */
void *arena_alloc(size_t size);
char *arena_copy(const char *text, size_t length);
char *arena_string(const char *text);
PRINTF_LIKE(1) char *arena_format(const char *format, ...);
/* For every launch's path, which has no other use for printf: its pages are slow to bring in. */
#define ARENA_JOIN(...) arena_join_all((const char *const[]){__VA_ARGS__}, COUNT(((const char *const[]){__VA_ARGS__})))
char *arena_join_all(const char *const *parts, size_t count);

/* Frees everything, for the fuzzer. */
void arena_release(void);

/* Memory with a shorter life. It starts zeroed. */
struct arena {
    struct chunk *newest;
};
/* Has this thread allocate from that arena, or from the launch's again for NULL. */
void arena_choose(struct arena *arena);
void arena_free(struct arena *arena);

#define LIST(type)                                                                                                     \
    struct {                                                                                                           \
        type *items;                                                                                                   \
        size_t count;                                                                                                  \
    }

/* Adds an item to a LIST, which may move it. False after fail(). */
#define APPEND(list, ...)                                                                                              \
    (arena_make_room(&(list).items, (list).count, sizeof *(list).items) &&                                             \
     ((list).items[(list).count] = __VA_ARGS__, (list).count++, true))

#define FOR_EACH(type, item, list)                                                                                     \
    for (type *item = (list).items; (list).count > 0 && item < (list).items + (list).count; item++)

bool arena_make_room(void *items_address, size_t count, size_t item_size);

typedef LIST(const char *) string_list;

bool string_list_has(const string_list *list, const char *text);
