/* The monitor: a process beside the command that explains violations, and answers the calls the kernel cannot judge. */
#pragma once

#include "enforce/namespaces.h"
#include "monitor/supervision/relay.h"
#include "plan/gates.h"

#include <signal.h>
#include <stdatomic.h>

struct request;

/* --learn watches every call in place of judging it. */
struct observer {
    void (*observe)(struct request *request);
    void (*note_link)(const char *path); /* each symbolic link that a lookup follows meanwhile */
    bool (*finish)(bool is_last);        /* when the command has ended, and again if others outlived it */
    int fd;                              /* one that it needs to keep, or -1 */
};

struct monitor {
    struct plan *plan;
    const struct namespaces *namespaces;
    const struct observer *observer; /* or NULL */
    struct launch_values values;
    /* Confines the calling process, sets the listener, and execs. Returns only if it failed. */
    bool (*become_command)(void);
    int listener;

    struct relay relay;
    sigset_t inherited_mask;
    atomic_int is_launching; /* the kernel clears it when the launcher execs or ends */
    int command;             /* a pidfd, unless the launch is supervised */

    /* Set in the monitor, by monitor_take_over(). */
    int root;    /* the command's */
    int own_fds; /* /proc/self/fd */
    struct file_id standard_error;
    bool holds_up_reader; /* someone waits for the end of standard error */

    /* What the command has done that changes how far it can be trusted. */
    atomic_bool ids_may_differ, fds_may_be_shared;
};

/* Starts the monitor, if the plan has one, and the command. Returns only if that failed. */
bool monitor_launch(struct monitor *monitor);

/* The steps that both kinds of launch take. kept is one more descriptor to keep open. */
bool monitor_restore_signals(const struct monitor *monitor);
bool monitor_take_over(struct monitor *monitor, int kept);
void monitor_forget_secrets(const struct plan *plan);
void monitor_release_stderr(const struct monitor *monitor);
