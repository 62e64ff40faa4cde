/* The monitor: a process beside the command that answers the calls the kernel cannot judge. */
#pragma once

#include "monitor/event.h"
#include "plan/plan.h"
#include "policy/calls.h"

#include <stdatomic.h>
#include <sys/un.h>

struct request;

/* --learn watches every call in place of judging it. */
struct observer {
    void (*observe)(struct request *request);
    void (*note_link)(const char *path); /* each symbolic link that a lookup follows meanwhile */
    bool (*finish)(bool is_last);        /* when the command has ended, and again if others outlived it */
    int fd;                              /* one that it needs to keep, or -1 */
};

struct unix_name {
    struct sockaddr_un address;
    socklen_t length;
};

struct monitor {
    const struct plan *plan;
    bool is_librarys; /* libpledge started it, and the plan limits nothing */
    struct launch_values values;
    int listener;
    int command;            /* a pidfd, unless the launch is supervised */
    int root;               /* the command's */
    int own_fds;            /* /proc/self/fd */
    struct unix_name relay; /* where the command's notifications go, if they are relayed */

    /* Those who listen. Any thread may emit. */
    void (*emit)(struct request *request, const struct event *event);
    void (*command_ended)(const struct monitor *monitor);
    const struct observer *observer; /* or NULL */

    /* What the command has done that changes how far it can be trusted. */
    atomic_bool ids_may_differ, fds_may_be_shared;
};
