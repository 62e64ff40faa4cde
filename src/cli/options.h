/* The option table, which the command line, profiles and --help all read. */
#pragma once

#include "policy/policy.h"

enum task {
    TASK_RUN,
    TASK_EXPLAIN,
    TASK_CHECK,
    TASK_HELP,
    TASK_VERSION,
    TASK_LIST_PROFILES,
    TASK_PRINT_PROFILE
};

struct profile_frame;

struct invocation {
    struct policy policy;
    enum task task;
    bool wants_json;
    const char *profile_to_print;
    char *const *command; /* ends with NULL, and may be empty */

    /* A profile applies options, and an option reads a profile. */
    bool (*read_profile)(struct invocation *invocation, const char *name);

    /* While a profile is being read. */
    const struct profile_frame *profile;
    const char *source; /* FILE:LINE */
    size_t profiles_read;
};

enum option_trait {
    TAKES_PATH = 1 << 0, /* a profile expands ~ there */
    NOT_IN_PROFILES = 1 << 1,
};

struct option_row {
    const char *name;
    const char *value; /* what it takes, or NULL */
    const char *help;
    bool (*apply)(struct invocation *invocation, const char *value);
    char letter;
    unsigned traits;
};

extern const struct option_row option_table[];
extern const size_t option_count;

/* dashes is what the user would write before the name. NULL after fail(). */
const struct option_row *option_named(const char *name, const char *dashes);
