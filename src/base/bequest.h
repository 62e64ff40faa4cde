/* Descriptors that the launcher opens for the monitor, which closes all others as it starts. They must be O_CLOEXEC. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

bool bequeath(int fd);
/* Closes every descriptor but those, and those listed. */
bool close_all_but_bequests(const int *kept, size_t count);
