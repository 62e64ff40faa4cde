#include "base/text.h"

#include "base/arena.h"
#include "base/fd.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool scan_number(const char **text, uint64_t max, uint64_t *number)
{
    const char *start = *text;

    for (*number = 0; **text >= '0' && **text <= '9'; ++*text) {
        const uint64_t digit = (uint64_t)(**text - '0');
        if (digit > max || *number > (max - digit) / 10)
            return false;
        *number = *number * 10 + digit;
    }
    return *text != start;
}

bool parse_number(const char *text, uint64_t max, uint64_t *number)
{
    return scan_number(&text, max, number) && *text == '\0';
}

enum {
    WORD_MAX = 32
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours count one each. Case does not count. */
static size_t edit_distance(const char *a, const char *b)
{
    const size_t rows = strnlen(a, WORD_MAX), columns = strnlen(b, WORD_MAX);
    size_t cost[WORD_MAX + 1][WORD_MAX + 1];

    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const size_t change = cost[i - 1][j - 1] + ((a[i - 1] | ' ') != (b[j - 1] | ' '));
            cost[i][j] = least(change, least(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[rows][columns];
}

void suggest(struct suggestion *suggestion, const char *word, const char *candidate)
{
    const size_t distance = edit_distance(word, candidate);

    if (distance <= 2 && distance < strlen(word) && (suggestion->best == NULL || distance < suggestion->distance))
        *suggestion = (struct suggestion){candidate, distance};
}

size_t utf8_decode(const char *text, uint32_t *character)
{
    static const uint32_t shortest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;

    *character = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 0;
    const size_t length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    *character &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *character = *character << 6 | (bytes[i] & 0x3fU);
    }
    const bool surrogate = *character >= 0xd800 && *character <= 0xdfff;
    return *character < shortest[length] || *character > 0x10ffff || surrogate ? 0 : length;
}

size_t printable_length(const char *text)
{
    static const uint32_t unprintable[][2] = {
        {0x00, 0x1f},     {0x7f, 0x9f},     {0x61c, 0x61c},   {0x200b, 0x200f},
        {0x2028, 0x202e}, {0x2060, 0x2069}, {0xfeff, 0xfeff},
    };
    uint32_t character;
    const size_t length = utf8_decode(text, &character);

    for (size_t i = 0; i < COUNT(unprintable); i++)
        if (character >= unprintable[i][0] && character <= unprintable[i][1])
            return 0;
    return length;
}

static int escape_byte(char *out, size_t size, unsigned char byte)
{
    static const char named[] = "\n\t\r\"\\", names[] = "ntr\"\\";
    const char *found = strchr(named, byte);

    return found != NULL ? snprintf(out, size, "\\%c", names[found - named]) : snprintf(out, size, "\\x%02x", byte);
}

const char *escape(char *out, size_t size, const char *text, const char *also)
{
    enum {
        LONGEST_PIECE = 4
    };
    size_t used = 0;

    while (*text != '\0' && used + LONGEST_PIECE < size) {
        const size_t length = strchr(also, *text) == NULL ? printable_length(text) : 0;
        if (length == 0) {
            used += (size_t)escape_byte(out + used, size - used, (unsigned char)*text++);
        } else {
            memcpy(out + used, text, length);
            used += length;
            text += length;
        }
    }
    out[used] = '\0';
    return out;
}

size_t format_line(char line[static LINE_MAX_LENGTH], const char *text)
{
    char *end = stpcpy(line, "sandbox-run: ");

    end += strlen(escape(end, LINE_MAX_LENGTH - (size_t)(end - line), text, ""));
    *end++ = '\n';
    return (size_t)(end - line);
}

void say(const char *format, ...)
{
    char text[LINE_MAX_LENGTH], line[LINE_MAX_LENGTH];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    (void)write_all(STDERR_FILENO, line, format_line(line, text));
}
