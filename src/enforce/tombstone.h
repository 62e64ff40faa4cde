/* Mounts that make a path answer ENOENT, inside a directory that is shown. */
#pragma once

#include <stdbool.h>

struct tombstones {
    bool tried, available;
};

/* Gives a mount to attach, or -1. Moves the caller into a network namespace that nothing else will use. */
int tombstone_make(struct tombstones *tombstones, bool is_directory);
/* Takes effect on all that were made. */
bool tombstones_seal(const struct tombstones *tombstones);
/* What stands in where there is no network namespace: it can be seen, but what it covers cannot. */
int tombstone_plain_cover(bool is_directory);
