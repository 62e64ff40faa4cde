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
        NEWS_ENDED
    } kind;
    int value; /* the command's process id, the signal, or the wait status */
};

/* Runs with all signals blocked. Returns only if it failed. */
bool supervisor_launch(struct monitor *monitor);
/* Kills and reaps every descendant of this process. */
void supervisor_end_tree(void);
