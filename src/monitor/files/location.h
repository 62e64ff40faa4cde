/* What a call names, and the place that this turns out to be. */
#pragma once

#include "monitor/request.h"

struct target {
    int directory; /* the caller's descriptor, or AT_FDCWD */
    uint64_t resolve;
    bool is_descriptor; /* the directory itself is meant, whatever it is */
    bool is_open_file;  /* and the call has no path at all, so that O_PATH will not do */
    bool is_entry;      /* a name in its directory is meant, and not the file behind it */
    bool follows;
    bool may_create; /* its directory is needed, should it be missing */
    char text[PATH_MAX];
};

struct location {
    int object; /* -1 if there is none */
    int error;  /* why there is none */
    struct stat status;

    /* Where to create or remove it. directory is -1 if the lookup did not get that far, or came by a descriptor. */
    int directory;
    const char *name;
    uint64_t resolve;

    bool is_capability; /* the letters then decide, and the path may be empty */
    letter_set letters;
    int tag_flags;    /* for a directory that is opened there */
    bool is_by_path;  /* a name in a directory led to it, and not a descriptor or a link in /proc */
    bool is_detoured; /* the host has the file, and the view has none or an older one */
    char last[NAME_MAX + 2];
    char path[PATH_MAX]; /* canonical as far as it exists, with /proc/self for the caller */
};

void location_start(struct location *location);
void location_release(struct location *location);

/* openat2, tried again on EAGAIN: a rename somewhere kept the kernel from proving that ".." stayed inside. */
int open_patiently(int directory, const char *path, unsigned flags, mode_t mode, uint64_t resolve);
