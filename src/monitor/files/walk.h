/* Resolving a path by name as its caller would, although /proc/self and the root are others for the monitor. */
#pragma once

#include "monitor/files/location.h"

void walk(struct request *request, const struct target *target, int root, int start, struct location *location);

/* Sets location->path to that of a descriptor, with a name below it unless that is NULL. Empty if it has none. */
void name_location(struct request *request, int fd, const char *name, struct location *location);
/* Where one of the monitor's descriptors lies, as the command would spell it. */
bool path_of(const struct monitor *monitor, int fd, char path[static PATH_MAX]);
