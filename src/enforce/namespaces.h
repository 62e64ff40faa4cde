/* Making the namespaces, and entering them. */
#pragma once

#include "plan/plan.h"

/* Descriptors, each -1 where it is not in use. */
struct namespaces {
    int user, mount, network;
    int root, cwd;           /* in the view */
    int host_root, host_cwd; /* under the view, in its namespace */
    int relay_socket;        /* an unbound unix socket in the private network, if a service manager is listening */
    struct namespace_set granted;
    const char *refusal; /* why some that the plan wanted are not */
};

/* A refusal is no error here, and leaves this process as it was. */
bool namespaces_make(struct namespaces *namespaces, struct plan *plan);
bool namespaces_enter(const struct namespaces *namespaces);
