/* Variables and ~ in the values of a profile. What they bring is not expanded again. */
#pragma once

#include <stdbool.h>

/* Gives NULL as the result if a ${NAME?} asks that the line be skipped. */
bool expand(const char *value, bool is_path, const char **result);
