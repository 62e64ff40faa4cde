/* Variables and ~ in the values of a profile. What they bring is not expanded again. */
#pragma once

#include <stdbool.h>

/* NULL after fail(). */
const char *expand(const char *value, bool is_path);
