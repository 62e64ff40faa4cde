#include "base/quote.h"

#include "base/arena.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

static bool is_printable(const char *text)
{
    size_t length = 1;

    while (*text != '\0' && (length = printable_length(text)) > 0)
        text += length;
    return length > 0;
}

/* printf is the one way to write any byte that every shell has. */
void put_quoted(FILE *file, const char *word)
{
    const char plain[] = LETTERS_AND_DIGITS "/._-+:,=@";

    if (word[strspn(word, plain)] == '\0') {
        (void)fputs(word, file);
    } else if (is_printable(word)) {
        (void)fputc('\'', file);
        for (; *word != '\0'; word++)
            (void)(*word == '\'' ? fputs("'\\''", file) : fputc(*word, file));
        (void)fputc('\'', file);
    } else {
        (void)fputs("\"$(printf '", file);
        for (; *word != '\0'; word++)
            (void)fprintf(file, strchr(LETTERS_AND_DIGITS "/.:+", *word) ? "%c" : "\\%03o", (unsigned char)*word);
        (void)fputs("')\"", file);
    }
}

const char *quoted(const char *word)
{
    char *text = NULL;
    size_t length;
    FILE *file = word == NULL ? NULL : open_memstream(&text, &length);

    if (file != NULL)
        put_quoted(file, word);
    const char *copy = file != NULL && fclose(file) == 0 ? arena_string(text) : NULL;
    free(text);
    if (copy == NULL)
        error_record("out of memory");
    return copy;
}
