/* The values of --rlimit and --timeout. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/resource.h>

struct limit {
    const char *text;   /* as it was given */
    const char *source; /* FILE:LINE, or NULL */
    int resource;
    bool sets_soft, sets_hard;
    struct rlimit value;
};

/* Reads NAME=VALUE, NAME=SOFT:HARD, NAME=SOFT: or NAME=:HARD. */
bool limit_parse(const char *text, struct limit *limit);
/* Reads a number, which may have a fraction, and a unit from ms, s, m, h and d. */
bool duration_parse(const char *text, uint64_t *milliseconds);
