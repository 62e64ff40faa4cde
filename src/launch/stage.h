/* What the processes of a launch share, and the steps that both kinds of launch take. */
#pragma once

#include "enforce/namespaces.h"
#include "launch/relay.h"
#include "monitor/monitor.h"

#include <signal.h>

struct stage {
    struct plan plan;
    struct namespaces namespaces;
    struct monitor monitor;
    /* Confines the calling process, sets the listener, and execs. Returns only if it failed. */
    bool (*become_command)(void);

    bool is_confining; /* which has begun */

    struct relay relay;
    sigset_t inherited_mask;
    atomic_int is_launching; /* the kernel clears it when the launcher execs or ends */
};

bool stage_restore_signals(const struct stage *stage);
/* Makes the calling process the monitor. kept is one more descriptor to keep open. */
bool stage_become_monitor(struct stage *stage, int kept);
void stage_forget_secrets(const struct plan *plan);
/* Removes what the launch and the command have left on the host, once the last process has ended. */
void stage_clear(const struct stage *stage);
