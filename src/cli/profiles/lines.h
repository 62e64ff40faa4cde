/* Cutting a profile's text into keys and values. */
#pragma once

#include "cli/options.h"

#define BLANKS " \t"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct lines {
    const char *file;
    char *next;
    const char *end;
    size_t number; /* of the last one taken */
};

struct setting {
    const char *file;
    size_t line;
    const struct option_row *option; /* NULL for a blank line or a comment */
    const char *value;               /* with its quotes and comment */
    const char *verbatim;            /* all that follows a plain key and a blank on a single line, or else NULL */
};

/* Takes one line, and those that continue it. The text is changed. */
bool lines_take(struct lines *lines, struct setting *setting);
/* Whether the option's value may hold anything, so that no character in it can be syntax. */
bool takes_any_text(const struct option_row *option);
/* Gives false, and explains the error if the text holds a character that looks like a blank. */
bool hint_at_blanks(const char *text);
