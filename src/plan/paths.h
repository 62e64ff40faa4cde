/* The path rules: the user's and the automatic ones, resolved and merged into one tree. */
#pragma once

#include "base/fd.h"
#include "base/path.h"
#include "policy/letters.h"

enum origin {
    ORIGIN_USER,
    ORIGIN_OPTION,  /* --private-tmp */
    ORIGIN_PROMISE, /* see promise */
    ORIGIN_RUNTIME,
    ORIGIN_SERVICE,  /* the notify socket */
    ORIGIN_NO_VEIL,  /* the root, when nothing is unveiled */
    ORIGIN_NARROWED, /* a directory that must stay where it is, because a narrower rule lies below it */
};

enum mount_kind {
    MOUNT_NONE,
    MOUNT_BIND,
    MOUNT_FRESH,     /* an empty, writable tmpfs */
    MOUNT_MASK,      /* a hidden directory that still leads somewhere */
    MOUNT_TOMBSTONE, /* a hidden path that gives ENOENT */
};

struct path_rule {
    const char *path;    /* canonical */
    const char *spelled; /* as it was asked for */
    const char *source;  /* FILE:LINE, or NULL */
    enum origin origin;
    enum promise promise;
    size_t order;

    mode_t type;       /* 0 if it does not exist */
    struct file_id id; /* of the parent directory, for a rule that is by name */
    struct file_id own_id;

    letter_set letters; /* what the veil allows */
    letter_set waived;  /* which of those need no promise */
    bool is_fresh;      /* --private-tmp replaces it */
    bool holds_code;    /* the loader maps from it, so no mount may forbid that */
    bool is_pinned;

    /* Set by paths_link(). */
    struct path_rule *parent; /* the nearest rule above */
    letter_set granted;       /* the letters that Landlock gives here */
    letter_set inherited;     /* and those that it gives from above, which it cannot take back */
    bool by_name;             /* a file that only the monitor can make and remove */

    /* Set by layout_plan(). */
    enum mount_kind mount;
    unsigned mount_flags; /* MOUNT_ATTR_* */
};

struct paths {
    LIST(struct path_rule) rules; /* in path_compare() order, once linked */
    struct trail trail;
    string_list absent; /* automatic grants that this host lacks */
    bool any_by_name;
};

/* Resolves rule.spelled and adds the rule. A missing path is an error unless it is optional, or a file with c. */
bool paths_add(struct paths *paths, const char *cwd, struct path_rule rule, bool optional);
/* Sorts and merges the rules, and works out what each inherits. May be called again after more are added. */
bool paths_link(struct paths *paths, const char *cwd, promise_set promises);

/* The rule for a canonical path, or the nearest above it, or NULL. */
const struct path_rule *paths_nearest(const struct paths *paths, const char *path);
/* Whether a lookup of something unveiled passes this path. */
bool paths_lead_through(const struct paths *paths, const char *path);

bool rule_hides(const struct path_rule *rule);
/* A rule below /proc/self, which names other files for each process. */
bool rule_is_per_process(const struct path_rule *rule);
/* A rule for /dev/ptmx, which looks for pts beside itself and so cannot be a mount of its own. */
bool rule_makes_terminals(const struct path_rule *rule);
