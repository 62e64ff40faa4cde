/* Quotes and comments in a value. The results are copies, or NULL after fail(). */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The length of the quotation mark at text, straight or curly, or 0. */
size_t quote_length(const char *text);
/* The length of a colon and the letters after it, in either case, or 0. */
size_t letters_length(const char *text);

/* For promises, modes and numbers, in which neither a quote nor # can stand for itself. */
char *spelling_of_words(const char *value);
/* For a path alone. A bare blank is one within it that is not quoted. */
char *spelling_of_path(const char *value, bool *has_bare_blank);
/* For [FD=]PATH:LETTERS, where the path or all of it may be quoted. */
char *spelling_of_rule(const char *value, bool has_descriptor);
