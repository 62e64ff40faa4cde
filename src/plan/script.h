/* The #! line of a script. */
#pragma once

#include "base/arena.h"

enum {
    SCRIPT_HEAD_SIZE = 256
}; /* what the kernel reads */

struct shebang {
    const char *interpreter;
    const char *argument; /* all the rest of the line, or NULL */
};

bool script_has_shebang(const char *head, size_t length);
/* Splits the line as the kernel does. */
bool script_read_shebang(const char *head, size_t length, struct shebang *shebang);

/*
 * If the line only asks env to find a program, gives env's words: NAME=VALUE settings, the program, and its arguments.
 * Gives none if the line needs anything more of env.
 */
bool script_env_words(const struct shebang *shebang, string_list *words);
