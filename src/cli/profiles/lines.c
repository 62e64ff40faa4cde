#include "cli/profiles/lines.h"

#include "base/text.h"

#include <ctype.h>
#include <string.h>

bool takes_any_text(const struct option_row *option)
{
    return strcmp(option->name, "env") == 0;
}

bool hint_at_blanks(const char *text)
{
    if (strstr(text, "\xc2\xa0") != NULL)
        error_set_cure("this line holds a no-break space, which is not a blank");
    return false;
}

/* Without the blanks around it. A lone carriage return ends a line too, because an editor shows it that way. */
static char *take_line(struct lines *lines)
{
    char *line = lines->next + (starts_with(lines->next, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
    char *end = line + strcspn(line, "\r\n");

    lines->number++;
    if (*end == '\0' && end < lines->end) {
        error_record("this line holds a NUL byte; a profile is plain text");
        return NULL;
    }
    lines->next = end + (starts_with(end, "\r\n") ? 2 : 1);
    while (end > line && strchr(BLANKS, end[-1]) != NULL)
        end--;
    *end = '\0';
    return line + strspn(line, BLANKS);
}

static size_t key_length(const char *line)
{
    return strcspn(line, BLANKS "=:\\");
}

/* In any case, with or without its dashes, or as its letter. NULL after fail(). */
static const struct option_row *option_for(const char *key, size_t length)
{
    const size_t dashes = strspn(key, "-") <= 2 ? strspn(key, "-") : 0;
    char *name = arena_copy(key + dashes, length - dashes);

    if (name == NULL)
        return NULL;
    for (size_t i = 0; dashes == 1 && length == 2 && i < option_count; i++)
        if (option_table[i].letter == name[0])
            return &option_table[i];
    for (char *letter = name; *letter != '\0'; letter++)
        *letter = (char)(*letter == '_' ? '-' : tolower((unsigned char)*letter));
    return option_named(name, "");
}

/* A backslash at the end of a comment joins nothing: it would turn the next rule into comment. */
static bool goes_on(const char *piece)
{
    const size_t length = strlen(piece);

    return length > 0 && piece[length - 1] == '\\' && piece[0] != '#' && strstr(piece, " #") == NULL &&
           strstr(piece, "\t#") == NULL;
}

/* A path could hold the whole of the next rule as part of its name. */
static bool starts_with_key(const char *line)
{
    const size_t length = key_length(line);

    return length > 0 && line[length] != '\0' && strchr(BLANKS "=", line[length]) != NULL &&
           option_for(line, length) != NULL;
}

/* The pieces of a path are joined as they are, and all others with a blank. They move down over the line ends. */
static bool join_lines(struct lines *lines, char *value, bool is_path)
{
    for (char *piece = value; goes_on(piece);) {
        char *backslash = strchr(piece, '\0') - 1;
        const char *next = "#";
        while (next != NULL && next[0] == '#')
            next = lines->next < lines->end ? take_line(lines) : "";
        if (next == NULL)
            return false;
        if (is_path && starts_with_key(next))
            return fail("this line ends with a backslash, but line %zu starts with a key", lines->number);
        *backslash = ' ';
        piece = is_path ? backslash : backslash + 1;
        memmove(piece, next, strlen(next) + 1);
    }
    for (char *end = strchr(value, '\0'); end > value && strchr(BLANKS, end[-1]) != NULL;)
        *--end = '\0';
    return true;
}

bool lines_take(struct lines *lines, struct setting *setting)
{
    char *key = take_line(lines);

    *setting = (struct setting){.file = lines->file, .line = lines->number};
    if (key == NULL || *key == '\0' || *key == '#')
        return key != NULL;
    const size_t length = key_length(key);
    const struct option_row *option = setting->option = option_for(key, length);
    if (option == NULL)
        return hint_at_blanks(key);
    char *rest = key + length + strspn(key + length, BLANKS);
    char *value = *rest == '=' || key[length] == ':' ? rest + 1 + strspn(rest + 1, BLANKS) : rest;

    if (goes_on(value) && (!takes_any_text(option) || strcmp(value, "\\") == 0)) {
        if (!join_lines(lines, value, option->traits & TAKES_PATH))
            return false;
    } else if (rest > key + length && length == strlen(option->name) && starts_with(key, option->name)) {
        setting->verbatim = rest;
    }
    setting->value = value + strspn(value, BLANKS);
    return true;
}
