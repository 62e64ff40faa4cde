/* Directories that a program uses as a whole. Proposed file by file, each would cost the user one more run. */
#pragma once

#include "policy/letters.h"

#include <limits.h>

/* Finds the outermost one that a canonical path is or lies in, and the letters that it takes in any case.
 * One thread at a time. */
bool unit_find(const char *path, char unit[static PATH_MAX], letter_set *letters);
