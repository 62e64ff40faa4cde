/* What this host will do for a policy. */
#pragma once

#include "plan/command.h"
#include "plan/handed.h"
#include "plan/host.h"
#include "plan/network_plan.h"
#include "plan/paths.h"
#include "policy/policy.h"

/* Something that was asked for and cannot be enforced. */
struct loss {
    const char *cause;
    const char *cure; /* or NULL */
};
typedef LIST(struct loss) loss_list;

/* A directory that is handed over in capability mode. */
struct capability {
    const char *path; /* canonical */
    int fd;
    letter_set letters;
    bool is_inherited;
};

/* An empty directory with a Landlock rule. It takes the name of a rule with x once the command makes that. */
struct spare {
    const struct path_rule *rule;
    const char *path;
    int fd;
};

/* What the kernel's layers cannot do for the path rules, and so leave to the monitor. */
struct layers {
    letter_set heard;      /* calls that need one of these go to the monitor */
    letter_set leaked;     /* r, w or x: somewhere the kernel would allow what a rule forbids */
    bool leaks_both;       /* and there, an open for reading and writing too */
    bool leaks_unnamed;    /* a directory has w without c, which is all that Landlock asks of O_TMPFILE */
    bool has_no_landlock;  /* the monitor alone stands behind the rules */
    bool narrows;          /* the monitor stands in for a narrower rule's mount, or for a private directory's */
    bool hides_entries;    /* a directory that can be listed holds a name that it must not show */
    bool shares_private;   /* the private directories are the host's, and the monitor knows the command's entries */
    bool shares_terminals; /* the same for /dev/pts */
    bool keeps_mounts;     /* some rule is_kept */
};

struct namespace_set {
    bool user, mount, network;
};

struct plan {
    const struct policy *policy;
    struct host host;

    promise_set promises;
    bool is_pledged;
    bool in_capmode;   /* this launch enters it; entering it twice changes nothing */
    bool is_veiled;    /* paths and outside processes are closed: by --unveil, or by capability mode */
    bool limits_paths; /* by a veil, or by an option that only takes paths away */
    struct network_plan network;
    bool is_learning;
    bool tells_refusals; /* the monitor hears every call that could be refused, for that alone if need be */

    const char *cwd; /* NULL if it was deleted */
    string_list environment;
    string_list users_environment; /* before a #! line added to it: only this one can earn a grant */
    struct command command;
    string_list libraries; /* those of the command that are granted one by one */
    handed_list handed;
    struct paths paths;
    const char *notify_socket; /* a canonical path, "@name", or NULL */
    capability_set kept_capabilities;

    LIST(struct capability) capabilities;
    bool mounts_guard_attributes; /* in a view, read-only mounts can do it without the monitor */
    struct namespace_set wanted;

    /* Set by plan_settle(), once it is known which namespaces can be had. */
    struct namespace_set namespaces;
    struct layers layers;
    bool has_monitor;
    const char *monitor_obstacle; /* why it has none although it wants one, or NULL */
    const char *supervision;      /* why the launcher stays as the command's parent, or NULL */
    loss_list losses;
    string_list warnings;

    /* Set by the launch, which makes these on the host. */
    const char *own_tmp; /* what TMPDIR names where /tmp is shared, or NULL */
    LIST(struct spare) spares;
};

/* The cure for a refused namespace. */
extern const char see_check[];

PRINTF_LIKE(3) bool plan_lose(struct plan *plan, const char *cure, const char *format, ...);
/* Printed at the launch, unless -q is given. */
PRINTF_LIKE(2) bool plan_warn(struct plan *plan, const char *format, ...);
/* Whether the command could change the mode or owner of a handed file, if nothing stood in its way. */
bool plan_could_alter(const struct plan *plan, const struct handed_fd *handed);
/* Whether dns was pledged, which adds port 53 to the endpoints. */
bool plan_resolves_names(const struct plan *plan);
/* Whether a canonical path is the current directory, or one above it. */
bool plan_cwd_is_within(const struct plan *plan, const char *path);
/* The capability that a canonical path lies nearest beneath, or NULL. */
const struct capability *plan_nearest_capability(const struct plan *plan, const char *path);
bool plan_holds(const struct plan *plan, promise_set any_of);
/* Whether the command inherits a descriptor of this type. Of sockets, only unix ones count. */
bool plan_is_handed(const struct plan *plan, mode_t type);
