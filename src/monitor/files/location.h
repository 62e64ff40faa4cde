/* What a call names, and the place that this turns out to be. */
#pragma once

#include "monitor/request.h"

struct target {
    int directory; /* the caller's descriptor, or AT_FDCWD */
    uint64_t resolve;
    bool is_descriptor; /* the directory itself is meant, whatever it is */
    bool is_entry;      /* a name in its directory is meant, and not the file behind it */
    bool follows;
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
    bool is_detoured; /* it passed a file remembered by name, which the kernel would not find in the view */
    char last[NAME_MAX + 2];
    char path[PATH_MAX]; /* canonical as far as it exists, with /proc/self for the caller */
};

void location_release(struct location *location);

/* openat2, tried again on EAGAIN: a rename somewhere kept the kernel from proving that ".." stayed inside. */
int open_patiently(int directory, const char *path, unsigned flags, mode_t mode, uint64_t resolve);
/* Opens a directory as the host has it, outside any view. */
int open_on_host(const struct plan *plan, const char *path, struct file_id id);
