#include "cli/profiles/spelling.h"

#include "base/arena.h"
#include "base/text.h"
#include "cli/profiles/lines.h"

#include <ctype.h>
#include <string.h>

static const char letter_characters[] = "rwxcRWXC+";

/* Word processors and chat programs curl the quotes of what is pasted through them. */
static const struct quotes {
    char open[4], close[4];
} quote_pairs[] = {{"\"", "\""}, {"'", "'"}, {"\xe2\x80\x9c", "\xe2\x80\x9d"}, {"\xe2\x80\x98", "\xe2\x80\x99"}};

static const struct quotes *quotes_at(const char *text)
{
    for (size_t i = 0; i < COUNT(quote_pairs); i++)
        if (*text == quote_pairs[i].open[0] && starts_with(text, quote_pairs[i].open))
            return &quote_pairs[i];
    return NULL;
}

size_t quote_length(const char *text)
{
    const struct quotes *quotes = quotes_at(text);

    return quotes == NULL ? 0 : strlen(quotes->open);
}

size_t letters_length(const char *text)
{
    return *text == ':' ? 1 + strspn(text + 1, letter_characters) : 0;
}

static bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

static bool ends_with_letters(const char *start, const char *end)
{
    const char *colon = memrchr(start, ':', (size_t)(end - start));

    return colon != NULL && colon + letters_length(colon) >= end;
}

struct copy {
    char *start, *end;
    const char *kept; /* blanks before this were quoted */
    const char *first_bare_blank;
};

static void trim(struct copy *copy)
{
    while (copy->end > copy->kept && is_blank(copy->end[-1]))
        copy->end--;
    *copy->end = '\0';
}

/* Gives what follows the closing quote, or NULL if no quoted text starts here. */
static const char *copy_quoted(struct copy *copy, const char *text)
{
    const struct quotes *quotes = quotes_at(text);
    const char *inside = text + quote_length(text), *close = quotes == NULL ? NULL : strstr(inside, quotes->close);

    if (close == NULL)
        return NULL;
    copy->kept = copy->end = mempcpy(copy->end, inside, (size_t)(close - inside));
    return close + strlen(quotes->close);
}

enum form {
    WORDS,
    PATH,
    RULE,
    NUMBERED_RULE
};

/* Within a name, as in "Ann's files", a quote stands for itself. */
static bool may_open_quotes(const struct copy *copy, enum form form)
{
    return form == WORDS || copy->end == copy->start || copy->end[-1] == '/' ||
           (form == NUMBERED_RULE && copy->end == copy->start + strspn(copy->start, "0123456789") + 1);
}

/* In a rule a comment can only follow the letters, so "notes #2:r" is a name. */
static bool starts_comment(struct copy *copy, const char *value, const char *text, enum form form)
{
    if (*text != '#' || (text > value && !is_blank(text[-1])))
        return false;
    const char *end = copy->end;
    while (end > copy->kept && is_blank(end[-1]))
        end--;
    return form < RULE || ends_with_letters(copy->start, end);
}

static bool read_value(struct copy *copy, const char *value, enum form form)
{
    copy->first_bare_blank = NULL;
    copy->kept = copy->end = copy->start = arena_alloc(strlen(value) + 1);
    if (copy->start == NULL)
        return false;
    for (const char *text = value; *text != '\0' && !starts_comment(copy, value, text, form);) {
        const char *after = may_open_quotes(copy, form) ? copy_quoted(copy, text) : NULL;
        if (after != NULL) {
            text = after;
        } else if (starts_with(text, "\\ ")) {
            *copy->end++ = ' ';
            copy->kept = copy->end;
            text += 2;
        } else {
            if (is_blank(*text) && copy->first_bare_blank == NULL)
                copy->first_bare_blank = copy->end;
            *copy->end++ = *text++;
        }
    }
    trim(copy);
    return true;
}

char *spelling_of_words(const char *value)
{
    struct copy copy;

    return read_value(&copy, value, WORDS) ? copy.start : NULL;
}

char *spelling_of_path(const char *value, bool *has_bare_blank)
{
    struct copy copy;

    if (!read_value(&copy, value, PATH))
        return NULL;
    *has_bare_blank = copy.first_bare_blank != NULL && copy.first_bare_blank < copy.end;
    return copy.start;
}

char *spelling_of_rule(const char *value, bool has_descriptor)
{
    struct copy copy;

    if (!read_value(&copy, value, has_descriptor ? NUMBERED_RULE : RULE))
        return NULL;
    char *colon = strrchr(copy.start, ':');
    if (colon == NULL)
        return copy.start;
    const char *letters = colon + 1 + strspn(colon + 1, BLANKS);
    if (letters[strspn(letters, letter_characters)] != '\0')
        return copy.start;
    for (copy.end = colon; copy.end > copy.kept && is_blank(copy.end[-1]);)
        copy.end--;
    *copy.end++ = ':';
    while (*letters != '\0')
        *copy.end++ = (char)tolower((unsigned char)*letters++);
    *copy.end = '\0';
    return copy.start;
}
