/* What was asked for, before any look at the host or its files. */
#pragma once

#include "policy/host_name.h"
#include "policy/letters.h"
#include "policy/limit.h"

enum {
    MOST_UNVEILS = 4096
};

/* What stands for the directory in the source of a shipped profile's line. */
#define BUILT_IN_PLACE "<built-in>"

struct unveil {
    const char *path;
    const char *source; /* FILE:LINE, if it came from a profile */
    letter_set letters;
    bool optional;
    bool adds; /* its letters join those that the path has, and take none away */
};

/* --hide or --readonly, which can only take letters away. */
struct restriction {
    const char *path, *source;
    letter_set denied;
};

struct directory_grant {
    int fd;
    const char *path, *source;
    letter_set letters;
    bool adds; /* only to another grant of the same directory, which may come later */
};

struct kept_fd {
    int fd;
    const char *source;
};

enum view_mode {
    VIEW_AUTO,
    VIEW_REQUIRE,
    VIEW_OFF
};

struct policy {
    bool has_pledge, has_execpromises;
    promise_set pledge, execpromises;
    const char *execpromises_source;

    LIST(struct unveil) unveils;
    bool has_veil; /* also where every rule that asked for it only hides */
    LIST(struct restriction) restrictions;
    string_list private_directories;
    enum view_mode view;
    bool no_runtime;

    bool capmode;
    LIST(struct directory_grant) directories;

    endpoint_rules connects, binds;
    host_rules names;
    bool skips_connect, skips_bind; /* a profile had such a line, with a variable that is not set */
    bool loopback;

    bool clear_environment, close_fds;
    string_list variables; /* NAME or NAME=VALUE */
    LIST(struct kept_fd) kept_fds;
    LIST(struct limit) limits;
    uint64_t timeout; /* milliseconds, or 0 */

    const char *learn_into;
    const char *learnt_before; /* the text of that file, if it is one of the profiles given */
    const char *log;
    bool best_effort, quiet, verbose;
};

/* Splits PATH:PERMS, where a + may follow the letters. */
bool policy_split_rule(const char *text, const char **path, letter_set *letters, bool *adds);
bool policy_add_unveil(struct policy *policy, const char *text, bool optional, const char *source);
bool policy_restrict(struct policy *policy, const char *path, letter_set denied, const char *source);
bool policy_add_private(struct policy *policy, const char *path);
bool policy_add_directory(struct policy *policy, const char *text, const char *source);
bool policy_add_variable(struct policy *policy, const char *text);
bool policy_keep_fd(struct policy *policy, const char *text, const char *source);

/* Refuses an empty policy, and options that contradict each other. */
bool policy_check(const struct policy *policy);

/* What the command runs with: NO_PLEDGE if nothing was pledged. */
promise_set policy_promises(const struct policy *policy);
bool policy_has_endpoints(const struct policy *policy);
/* What a run that is being learnt keeps of a policy: the options that refuse nothing. */
bool policy_for_learning(const struct policy *policy, struct policy *run);
