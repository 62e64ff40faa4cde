/* Finding the file that a caller's path leads to, and holding on to it so that it cannot be swapped afterwards. */
#pragma once

#include "monitor/files/location.h"

void lookup(struct request *request, const struct target *target, struct location *location);

/* One of the caller's descriptors: borrowed if that can be done, or else opened with O_PATH. Or a negated errno. */
int lookup_descriptor(struct request *request, int fd);
/* Whether that is a capability, whose letters then go into the location. number is the caller's for it. */
bool lookup_capability(const struct request *request, int number, int fd, struct location *location);

/* What /proc tells of one of the caller's descriptors. */
struct open_file {
    off_t offset;
    int flags;
};
bool lookup_open_file(const struct request *request, int fd, struct open_file *file);
