#include "cli/json.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>

static char closers[8];
static int depth;
static bool has_item;

static void put_string(const char *text)
{
    putchar('"');
    while (*text != '\0') {
        uint32_t character;
        const size_t length = utf8_decode(text, &character);
        if (length == 0)
            printf("\\\\x%02x", (unsigned char)*text);
        else if (printable_length(text) == 0)
            printf("\\u%04" PRIx32, character);
        else
            printf("%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", (int)length, text);
        text += length == 0 ? 1 : length;
    }
    putchar('"');
}

static void start_item(const char *key)
{
    if (depth > 0)
        printf("%s\n%*s", has_item ? "," : "", 2 * depth, "");
    if (key != NULL)
        printf("\"%s\": ", key);
    has_item = true;
}

void json_open(const char *key, char bracket)
{
    start_item(key);
    putchar(bracket);
    closers[depth++] = bracket == '{' ? '}' : ']';
    has_item = false;
}

void json_close(void)
{
    depth--;
    if (has_item)
        printf("\n%*s", 2 * depth, "");
    printf("%c%s", closers[depth], depth == 0 ? "\n" : "");
    has_item = true;
}

void json_string(const char *key, const char *value)
{
    start_item(key);
    if (value == NULL)
        printf("null");
    else
        put_string(value);
}

void json_number(const char *key, uint64_t value)
{
    start_item(key);
    printf("%" PRIu64, value);
}

void json_bool(const char *key, bool value)
{
    start_item(key);
    printf(value ? "true" : "false");
}
