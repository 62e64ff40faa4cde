/*
 * How a descriptor carries its capability's letters, so that they follow it through dup, fork and exec and the monitor
 * needs no table. They are its F_SETSIG signal, which the command cannot change.
 *
 * Only a borrowed descriptor tells its signal. Where none can be borrowed, its path tells which capabilities it lies
 * beneath, and a directory has open flags to choose among them: ones that it ignores, and that fcntl cannot change.
 */
#pragma once

#include "plan/plan.h"

enum {
    TAG_FLAGS = O_SYNC | O_ASYNC
};

bool tag_set(int fd, letter_set letters);
bool tag_get(int fd, letter_set *letters);

/* The flags to open a directory beneath this capability with. */
int tag_flags(const struct plan *plan, const struct capability *capability);
/* False if the file is beneath no capability. */
bool tag_by_path(const struct plan *plan, const char *path, mode_t type, int flags, letter_set *letters);
