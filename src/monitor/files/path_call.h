/* The many calls that take paths, read into one form. */
#pragma once

#include "monitor/files/lookup.h"

enum action {
    ACTION_OPEN,     /* operands: flags */
    ACTION_TRUNCATE, /* length */
    ACTION_STAT,     /* buffer */
    ACTION_STATX,    /* mask, buffer */
    ACTION_STATFS,   /* buffer */
    ACTION_ACCESS,   /* mode */
    ACTION_READLINK, /* buffer, size */
    ACTION_CHDIR,
    ACTION_EXEC,
    ACTION_GET_XATTR,   /* name, buffer, size */
    ACTION_LIST_XATTRS, /* buffer, size */
    ACTION_WATCH,       /* inotify descriptor, mask */
    ACTION_CHMOD,
    ACTION_CHOWN,        /* user, group */
    ACTION_UTIME,        /* times, in seconds */
    ACTION_UTIMES,       /* in microseconds */
    ACTION_UTIMENS,      /* in nanoseconds */
    ACTION_SET_XATTR,    /* name, value, size, flags */
    ACTION_REMOVE_XATTR, /* name */
    ACTION_INODE_FLAGS,  /* request, value */
    ACTION_MKDIR,
    ACTION_MKNOD,   /* device */
    ACTION_SYMLINK, /* its text is that of the unused second target */
    ACTION_UNLINK,
    ACTION_RENAME, /* flags */
    ACTION_LINK,

    ACTION_COUNT,
    FIRST_ATTRIBUTE_ACTION = ACTION_CHMOD,
    FIRST_ENTRY_ACTION = ACTION_MKDIR,
};

struct path_call {
    enum action action;
    int at_flags;
    mode_t mode;
    uint64_t operands[4];
    bool is_rewritten; /* it has a set-id mode, or came through openat2: the kernel would not see what was judged */
    size_t target_count;
    struct target targets[2];
    struct location locations[2];
};

/* Also sets request->demand to what the call really demands. Gives 0 or a negated errno. */
int path_call_read(struct request *request, struct path_call *call);
void path_call_locate(struct request *request, struct path_call *call);
void path_call_release(struct path_call *call);

/* The letters that the call needs on each of its targets, once they are located. */
letter_set path_call_needs(const struct path_call *call);
bool path_call_opens_with(const struct path_call *call, int flags);
bool path_call_exchanges(const struct path_call *call);
/* Whether the target must be missing, and whether it may be. */
bool path_call_needs_free_name(const struct path_call *call, size_t index);
bool path_call_may_make(const struct path_call *call, size_t index);
/* Takes bits off the mode that it sets. A directory that passes on its group keeps doing so. */
void path_call_strip_mode(struct path_call *call, mode_t bits);
