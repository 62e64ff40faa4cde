/* The host's files on names. They are followed as they change, unless the command could be the one to change them. */
#pragma once

#include "base/fd.h"

struct settings_file {
    bool was_seen;
    struct stat status;
    struct fd_link copy;
};

/* Gives the path to read if there is something new, and else NULL. frozen is the text at the launch, or NULL. */
const char *settings_news(struct settings_file *file, const char *path, const char *frozen);
