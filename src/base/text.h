/* Reading words and numbers, and printing text that came from outside. */
#pragma once

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

bool starts_with(const char *text, const char *prefix);

/* Reads decimal digits and moves *text past them. False without a digit, or above max. */
bool scan_number(const char **text, uint64_t max, uint64_t *number);
/* The same for a text that must hold nothing else. */
bool parse_number(const char *text, uint64_t max, uint64_t *number);

/* Keeps the candidate nearest to a misspelt word. Offer each in turn; best stays NULL if none is near. */
struct suggestion {
    const char *best;
    size_t distance;
};
void suggest(struct suggestion *suggestion, const char *word, const char *candidate);

/* The length of the UTF-8 character at text, or 0 if it is malformed. */
size_t utf8_decode(const char *text, uint32_t *character);
/* The same, but also 0 for a character that could control a terminal or reorder a line. */
size_t printable_length(const char *text);

/* Copies text with C escapes for all that is not printable, and for the characters in also. Returns out. */
const char *escape(char *out, size_t size, const char *text, const char *also);

enum {
    LINE_MAX_LENGTH = 4 * MESSAGE_MAX
};

/* Makes "sandbox-run: TEXT\n" with the text escaped, and returns its length. */
size_t format_line(char line[static LINE_MAX_LENGTH], const char *text);
/* Writes such a line to standard error, in one piece. */
PRINTF_LIKE(1) void say(const char *format, ...);
