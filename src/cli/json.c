#include "cli/json.h"

#include "base/json_text.h"

#include <inttypes.h>
#include <stdio.h>

static char closers[8];
static int depth;
static bool has_item;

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
        json_put_text(stdout, value);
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
