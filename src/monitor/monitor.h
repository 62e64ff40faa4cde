/* The monitor: a process beside the command that explains violations, and answers the calls the kernel cannot judge. */
#pragma once

#include "enforce/namespaces.h"
#include "plan/gates.h"

#include <stdatomic.h>

struct request;

/* --learn watches every call in place of judging it. */
struct observer {
    void (*observe)(struct request *request);
    void (*note_link)(const char *path); /* each symbolic link that a lookup follows meanwhile */
    bool (*finish)(void);                /* when the command has ended */
    int fd;                              /* one that it needs to keep, or -1 */
};

struct monitor {
    struct plan *plan;
    const struct namespaces *namespaces;
    const struct observer *observer; /* or NULL */
    struct launch_values values;
    pid_t pid;
    int handover; /* an eventfd that brings the listener's number */
    int command;  /* a pidfd */

    /* Set in the monitor, by monitor_take_over(). */
    int listener;
    int root;    /* the command's */
    int own_fds; /* /proc/self/fd */
    struct file_id standard_error;
    bool holds_up_reader; /* someone waits for the end of standard error */

    /* What the command has done that changes how far it can be trusted. */
    atomic_bool ids_may_differ, fds_may_be_shared;
};

/* Starts the monitor, if the plan has one, and returns in the process that is to become the command. */
bool monitor_start(struct monitor *monitor);
/* Runs behind the filter. */
bool monitor_hand_over(const struct monitor *monitor, int listener);

/* The monitor's own steps. Taking over fails if the launch ends first. kept is one more descriptor to keep open. */
bool monitor_take_over(struct monitor *monitor, int kept);
void monitor_forget_secrets(const struct plan *plan);
void monitor_release_stderr(const struct monitor *monitor);
