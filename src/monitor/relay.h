/* In a supervised launch the service manager believes only the waiter, so the command's notifications go through it. */
#pragma once

#include "plan/plan.h"

#include <sys/un.h>

struct relay {
    int inbound; /* -1 if there is no service manager */
    struct sockaddr_un manager;
    socklen_t manager_length;
};

/* Points the command's NOTIFY_SOCKET at the relay. unbound is a socket in the command's network, or -1 for ours. */
bool relay_open(struct relay *relay, struct plan *plan, int unbound);
void relay_pass_on(const struct relay *relay, pid_t command);
