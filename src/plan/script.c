#include "plan/script.h"

#include "base/text.h"

#include <string.h>

static const char blanks[] = " \t";

bool script_has_shebang(const char *head, size_t length)
{
    return length >= 2 && head[0] == '#' && head[1] == '!';
}

bool script_read_shebang(const char *head, size_t length, struct shebang *shebang)
{
    char *line = arena_copy(head + 2, (length < SCRIPT_HEAD_SIZE ? length : SCRIPT_HEAD_SIZE - 1) - 2);

    if (line == NULL)
        return false;
    size_t end = strcspn(line, "\n");
    const bool was_cut = end == SCRIPT_HEAD_SIZE - 3;
    while (end > 0 && strchr(blanks, line[end - 1]) != NULL)
        end--;
    line[end] = '\0';

    char *interpreter = line + strspn(line, blanks);
    char *rest = interpreter + strcspn(interpreter, blanks);
    if (was_cut && *rest == '\0')
        return fail("its #! line is too long");
    *shebang = (struct shebang){interpreter, *rest == '\0' ? NULL : rest + strspn(rest, blanks)};
    *rest = '\0';
    return true;
}

/* Splits as env -S does, as long as only plain quotes are used. */
static bool split_words(const char *text, string_list *words)
{
    while (*(text += strspn(text, blanks)) != '\0') {
        char *word = arena_string(text), *end = word, quote = '\0';
        if (word == NULL || !APPEND(*words, word))
            return false;
        for (; *text != '\0' && (quote != '\0' || strchr(blanks, *text) == NULL); text++) {
            if (*text == quote)
                quote = '\0';
            else if (quote == '\0' && (*text == '"' || *text == '\''))
                quote = *text;
            else
                *end++ = *text;
        }
        *end = '\0';
        if (quote != '\0')
            words->count = 0;
    }
    return true;
}

static bool names_a_program(const string_list *words)
{
    for (size_t i = 0; i < words->count; i++)
        if (words->items[i][0] == '-' || strchr(words->items[i], '=') == NULL)
            return words->items[i][0] != '-';
    return false;
}

bool script_env_words(const struct shebang *shebang, string_list *words)
{
    const char *argument = shebang->argument;

    *words = (string_list){0};
    if (argument == NULL ||
        (strcmp(shebang->interpreter, "/usr/bin/env") != 0 && strcmp(shebang->interpreter, "/bin/env") != 0))
        return true;
    const bool is_split = starts_with(argument, "-S") && strpbrk(argument, "\\$#") == NULL;
    if (!(is_split ? split_words(argument + strlen("-S"), words) : APPEND(*words, argument)))
        return false;
    if (!names_a_program(words))
        *words = (string_list){0};
    return true;
}
