/*
 * The launch in which the command is a descendant, and does not take the launcher's place:
 *
 *     waiter ──► monitor ──► command
 *
 * The waiter stands in for the command towards whoever started it. The monitor adopts every orphan, so it can find and
 * answer for the whole tree, even after the command and the waiter are gone.
 */
#pragma once

#include "monitor/monitor.h"

/* What the monitor tells the waiter. */
struct news {
    enum {
        NEWS_STARTED,
        NEWS_STOPPED,
        NEWS_ENDED,
        NEWS_ALL_ENDED
    } kind;
    int value; /* the command's process id, the signal, or the wait status */
};

/* What the waiter asks the monitor to pass on. */
struct received_signal {
    int number;
    pid_t manager; /* the service manager, if it was the sender; otherwise 0 */
};

/* Runs with all signals blocked. Returns only if it failed. */
bool supervisor_launch(struct monitor *monitor);
/* Kills and reaps every descendant of this process. */
void supervisor_end_tree(void);
