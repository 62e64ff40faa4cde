/*
 * In a supervised launch the service manager believes only the waiter. So the monitor turns what the command sends to
 * the notify socket towards this relay, and the waiter sends it on. NotifyAccess= decides on other processes as before.
 */
#pragma once

#include "monitor/monitor.h"

struct relay {
    int inbound; /* -1 if nothing is relayed */
    struct unix_name own, manager;
};

/* unbound is a socket in the command's network, or -1 for ours. */
bool relay_open(struct relay *relay, const struct plan *plan, int unbound);
/* Takes one message, and sends it on if it comes from one of these two. */
void relay_pass_on(const struct relay *relay, pid_t command, pid_t monitor);
