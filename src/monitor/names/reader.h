/* Reading big-endian fields from bytes that may end too soon. A read past the end gives nothing, and is remembered. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct reader {
    const uint8_t *next;
    size_t left;
    bool fell_short;
};

static inline struct reader reader_take(struct reader *from, size_t size)
{
    const uint8_t *start = from->next;

    if (from->fell_short || size > from->left) {
        *from = (struct reader){start, 0, true};
        return *from;
    }
    from->next += size;
    from->left -= size;
    return (struct reader){start, size, false};
}

static inline uint32_t reader_number(struct reader *from, size_t size)
{
    const struct reader field = reader_take(from, size);
    uint32_t number = 0;

    for (size_t i = 0; i < field.left; i++)
        number = number << 8 | field.next[i];
    return number;
}

/* Takes a field that starts with its length. */
static inline struct reader reader_counted(struct reader *from, size_t size_of_length)
{
    return reader_take(from, reader_number(from, size_of_length));
}
