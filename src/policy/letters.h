/* What may be done with a path. */
#pragma once

#include "policy/promise.h"

typedef unsigned letter_set;

enum {
    LETTER_R = 1 << 0,
    LETTER_W = 1 << 1,
    LETTER_X = 1 << 2,
    LETTER_C = 1 << 3,
    /*
     * Changing mode, owner, times and xattrs. A user's w includes it. It stands apart so that the automatic grant of
     * /dev/null does not let root chmod it.
     */
    LETTER_ATTRIBUTES = 1 << 4,

    CHANGING_LETTERS = LETTER_W | LETTER_C | LETTER_ATTRIBUTES,
    WRITTEN_LETTERS = LETTER_R | LETTER_W | LETTER_X | LETTER_C,
    ALL_LETTERS = WRITTEN_LETTERS | LETTER_ATTRIBUTES,
};

/* Splits PATH:PERMS at its last colon. */
bool letters_split(const char *text, const char **path, letter_set *letters);
/* Completes the letters that a user wrote. */
letter_set letters_with_attributes(letter_set written);
/* The letters that these promises have a use for. */
letter_set letters_promised(promise_set promises);

struct letter_names {
    char text[sizeof "rwxc"];
};
struct letter_names letter_names(letter_set letters);
