/* The shipped profiles, which the build puts into the program. */
#pragma once

#include <stdbool.h>

struct built_in {
    const char *name, *text;
};

/* Steps to the next one, or from a zeroed struct to the first. False after the last. */
bool built_in_next(struct built_in *profile);
