#include "plan/toolchain/loader_cache.h"

#include <stdint.h>
#include <string.h>

/* An entry's flags: a library for glibc, and for this machine's 64-bit ABI. */
enum {
#if defined(__x86_64__)
    NATIVE = 0x0303
#elif defined(__aarch64__)
    NATIVE = 0x0a03
#endif
};

static const char magic[] = "glibc-ld.so.cache1.1";

struct cache_header {
    char magic[sizeof magic - 1];
    uint32_t entry_count;
    uint32_t unused[6];
};

/* Offsets count from the header. */
struct cache_entry {
    uint32_t flags, name, path;
    uint32_t unused;
    uint64_t processor; /* what it must be able to do, or 0 */
};

static const char *string_at(const char *start, size_t size, uint32_t offset)
{
    return offset < size && memchr(start + offset, '\0', size - offset) != NULL ? start + offset : NULL;
}

bool loader_cache_find(const void *cache, size_t size, const char *name, string_list *paths)
{
    /* Before glibc 2.32, a table in an older format comes first. */
    const char *start = memmem(cache, size, magic, sizeof magic - 1);
    const size_t name_size = strlen(name) + 1;
    struct cache_header header;
    struct cache_entry entry;

    if (start == NULL)
        return true;
    size -= (size_t)(start - (const char *)cache);
    if (size < sizeof header)
        return true;
    memcpy(&header, start, sizeof header);
    for (size_t i = 0; i < header.entry_count && i < (size - sizeof header) / sizeof entry; i++) {
        memcpy(&entry, start + sizeof header + i * sizeof entry, sizeof entry);
        if (entry.flags != NATIVE || entry.name >= size || size - entry.name < name_size ||
            memcmp(start + entry.name, name, name_size) != 0)
            continue;
        const char *path = string_at(start, size, entry.path);
        if (path == NULL)
            continue;
        path = arena_string(path);
        if (path == NULL || !APPEND(*paths, path))
            return false;
        if (entry.processor == 0)
            break;
    }
    return true;
}
