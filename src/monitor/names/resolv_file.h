/* What resolv.conf says about asking, which not every version of c-ares reads. */
#pragma once

#include <stdbool.h>

struct resolv_options {
    unsigned servers, timeout_seconds, attempts;
    bool uses_tcp;
};

/* With RES_OPTIONS on top, and libc's defaults and limits. No number is 0. */
struct resolv_options resolv_file_read(const char *path);
