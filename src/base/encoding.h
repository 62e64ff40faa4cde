/* Profiles that were saved as UTF-16 or UTF-32. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Replaces such a text by one in UTF-8, with a NUL after it. The path is for messages. */
bool encoding_to_utf8(const char *path, char **text, size_t *length);
