/* One target for each parser that we wrote. */
#pragma once

#include <stddef.h>

struct fuzz_target {
    const char *name;
    void (*run)(char *bytes, size_t size); /* a NUL follows the bytes */
};

enum {
    FUZZ_TARGET_COUNT = 11
};
extern const struct fuzz_target fuzz_targets[FUZZ_TARGET_COUNT];

void fuzz_run(const struct fuzz_target *target, const void *bytes, size_t size);
