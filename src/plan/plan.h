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

    const char *cwd; /* NULL if it was deleted */
    string_list environment;
    struct command command;
    handed_list handed;
    struct paths paths;
    const char *notify_socket; /* a canonical path, "@name", or NULL */
    capability_set kept_capabilities;

    bool has_narrowing;
    string_list pinned_links;     /* on the way to a narrower rule, in a directory where they could be replaced */
    bool mounts_guard_attributes; /* in a view, read-only mounts can do it without the monitor */
    struct namespace_set wanted;

    /* Set by plan_settle(), once it is known which namespaces can be had. */
    struct namespace_set namespaces;
    bool has_monitor;
    const char *monitor_obstacle; /* why it has none although it wants one, or NULL */
    const char *supervision;      /* why the launcher stays as the command's parent, or NULL */
    loss_list losses;
    string_list warnings;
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
bool plan_holds(const struct plan *plan, promise_set any_of);
/* Whether the command inherits a descriptor of this type. Of sockets, only unix ones count. */
bool plan_is_handed(const struct plan *plan, mode_t type);
