/* The path rules: the user's and the automatic ones, resolved and merged into one tree. */
#pragma once

#include "base/fd.h"
#include "base/path.h"
#include "policy/letters.h"

/* Who asked for a rule. For one path, they are merged in this order. */
enum origin {
    ORIGIN_USER,
    ORIGIN_OPTION,  /* a private directory */
    ORIGIN_PROMISE, /* see promise */
    ORIGIN_RUNTIME,
    ORIGIN_SERVICE,     /* the notify socket */
    ORIGIN_NO_VEIL,     /* the root, when nothing is unveiled */
    ORIGIN_NARROWED,    /* changes no letter, and only keeps a directory with the kernel */
    ORIGIN_RESTRICTION, /* --hide and --readonly */
};

enum mount_kind {
    MOUNT_NONE,
    MOUNT_BIND,
    MOUNT_FRESH,     /* an empty, writable tmpfs */
    MOUNT_TERMINALS, /* an empty devpts */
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
    size_t first_waypoint, end_waypoint; /* those that its lookup added to the trail */

    mode_t type; /* 0 if it does not exist */
    struct file_id id;
    bool can_run; /* by its mode, or by that of another link to it */

    letter_set letters;   /* what the veil allows */
    letter_set waived;    /* which of those need no promise */
    letter_set denied;    /* what a restriction takes away, from this and from the automatic grants below */
    letter_set elsewhere; /* what Landlock gives this file under another of its names */
    bool is_pattern;      /* in its last component */
    bool is_private;      /* the command finds there only what it made itself */
    bool holds_terminals; /* /dev/pts, as a private directory */
    bool holds_code;      /* the loader maps from it, so no mount may forbid that */
    bool is_command;      /* the one grant that holds below a hidden directory */
    bool is_users_choice; /* a path that the user gave, as a rule or in a variable */

    /* Set by paths_link(). */
    struct path_rule *parent; /* the nearest rule above */
    letter_set excused;       /* those that would need no promise, if the user had taken none away */
    letter_set granted;       /* the letters that also have their promises */
    letter_set inherited;     /* those granted above, which Landlock cannot take back */
    bool by_name;             /* a name that can be made and removed, though its neighbours cannot */

    /* Set by layout_plan(). */
    enum mount_kind mount;
    unsigned mount_flags; /* MOUNT_ATTR_* */
    bool is_led_round;    /* a descriptor reaches it without passing the mount */

    /* Set by layers_assign(). */
    letter_set withheld;  /* what Landlock must not give here, because it would reach a narrower rule below */
    letter_set kernel;    /* what Landlock gives here, with what it gives above */
    bool rules_directory; /* Landlock's r is on the view's own directory, so that it holds for the next file too */
    bool is_kept;         /* its mount is renewed when the name gets another file */
};

/* A name that the lookup of a path of the user's passes or ends at. */
struct way {
    const char *path;
    bool is_link;
    const char *granted; /* for a link: the path at the end, if its rule gives letters */
    letter_set awaited;  /* for the missing path of an optional rule: what the next run would give there */
};

struct paths {
    LIST(struct path_rule) rules; /* in path_compare() order, once linked */
    LIST(const struct path_rule *) patterns;
    LIST(struct way) ways;
    struct trail trail;
    string_list absent; /* automatic grants that this host lacks, or that the user hid */
};

/* Resolves rule.spelled and adds the rule. A missing path is an error unless it is optional, or a file with c. */
bool paths_add(struct paths *paths, const char *cwd, struct path_rule rule, bool optional);
/* Adds a rule for a path that is resolved already. */
bool paths_put(struct paths *paths, struct path_rule rule, const struct resolved *resolved);
/* Resolves a path that need not exist, and notes its way without showing it in the view. Sets errno. */
bool paths_trace(struct paths *paths, const char *cwd, const char *path, struct resolved *resolved);
/* Sorts and merges the rules, and works out what each inherits. May be called again after more are added. */
bool paths_link(struct paths *paths, promise_set promises);

/* The rule for a canonical path, or the nearest above it, or NULL. */
const struct path_rule *paths_nearest(const struct paths *paths, const char *path);
/* The first rule that sorts after a path. Those below it come first. */
const struct path_rule *paths_after(const struct paths *paths, const char *path);
#define FOR_EACH_BELOW(rule, paths, directory)                                                                         \
    for (const struct path_rule *rule = paths_after(paths, directory);                                                 \
         (paths)->rules.count > 0 && rule < (paths)->rules.items + (paths)->rules.count &&                             \
         path_within(rule->path, directory);                                                                           \
         rule++)
/* Whether a lookup of something unveiled passes this path. */
bool paths_lead_through(const struct paths *paths, const char *path);

bool rule_is_users(const struct path_rule *rule);
/* What lies below a private directory comes from the host, and takes nothing from it. */
letter_set rule_letters_from_above(const struct path_rule *rule);
bool rule_hides(const struct path_rule *rule);
/* Whether the user gave it fewer letters than it would have had. */
bool rule_narrows(const struct path_rule *rule);
/* Whether it only takes x from a file that could never run, as /etc/os-release does from one in /usr. */
bool rule_only_drops_idle_x(const struct path_rule *rule);
/* The letters that Landlock would give here although the rule does not. */
letter_set rule_excess(const struct path_rule *rule);
/* The letters that a file has by its name, so that they pass to the next file of that name. */
letter_set rule_follows(const struct path_rule *rule);
/* A rule below /proc/self, which names other files for each process. */
bool rule_is_per_process(const struct path_rule *rule);
/* A rule for /dev/ptmx, which looks for pts beside itself and so cannot be a mount of its own. */
bool rule_makes_terminals(const struct path_rule *rule);
/* If a path is or lies below an entry that the pattern matches, gives what follows that entry. Otherwise NULL. */
const char *rule_matches(const struct path_rule *pattern, const char *path);
