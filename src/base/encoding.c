/* iconv cannot do this: in a static program it would load its converters from the host's libc. */
#include "base/encoding.h"

#include "base/arena.h"

#include <stdint.h>
#include <string.h>

enum {
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    SURROGATE_RANGE = 0x400,
    LAST_CHARACTER = 0x10ffff
};

static const struct encoding {
    char mark[4];
    unsigned char width;
    bool is_big_endian;
} encodings[] = {
    {{'\xff', '\xfe', 0, 0}, 4, false},
    {{0, 0, '\xfe', '\xff'}, 4, true},
    {{'\xff', '\xfe'}, 2, false},
    {{'\xfe', '\xff'}, 2, true},
};

struct units {
    const struct encoding *encoding;
    const char *next, *end;
};

static bool take_unit(struct units *units, uint32_t *unit)
{
    const size_t width = units->encoding->width;

    if ((size_t)(units->end - units->next) < width)
        return false;
    *unit = 0;
    for (size_t i = 0; i < width; i++)
        *unit = *unit << 8 | (unsigned char)units->next[units->encoding->is_big_endian ? i : width - 1 - i];
    units->next += width;
    return true;
}

static bool take_character(struct units *units, uint32_t *character)
{
    uint32_t low;

    if (!take_unit(units, character))
        return false;
    if (*character - HIGH_SURROGATE >= SURROGATE_RANGE)
        return *character - LOW_SURROGATE >= SURROGATE_RANGE && *character <= LAST_CHARACTER;
    if (!take_unit(units, &low) || low - LOW_SURROGATE >= SURROGATE_RANGE)
        return false;
    *character = 0x10000 + (*character - HIGH_SURROGATE) * SURROGATE_RANGE + (low - LOW_SURROGATE);
    return true;
}

static char *put_utf8(char *out, uint32_t character)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned following = 0U + (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    *out++ = (char)(leads[following] | character >> 6 * following);
    while (following-- > 0)
        *out++ = (char)(0x80 | (character >> 6 * following & 0x3f));
    return out;
}

static bool convert(const char *path, const struct encoding *encoding, char **text, size_t *length)
{
    struct units units = {encoding, *text + encoding->width, *text + *length};
    char *out = *text = arena_alloc(2 * *length);
    uint32_t character;

    if (out == NULL)
        return false;
    for (size_t line = 1; units.next < units.end; line += character == '\n') {
        if (!take_character(&units, &character))
            return fail("%s:%zu: this is not valid UTF-%d; save the file as UTF-8", path, line, 8 * encoding->width);
        out = put_utf8(out, character);
    }
    *length = (size_t)(out - *text);
    return true;
}

bool encoding_to_utf8(const char *path, char **text, size_t *length)
{
    for (size_t i = 0; i < COUNT(encodings); i++)
        if (*length >= encodings[i].width && memcmp(*text, encodings[i].mark, encodings[i].width) == 0)
            return convert(path, &encodings[i], text, length);
    return *length < 2 || !(*text)[0] == !(*text)[1] ||
           fail("%s:1: this looks like UTF-16 with no byte-order mark; save the file as UTF-8", path);
}
