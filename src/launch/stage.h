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
/* Lets go of all that the monitor has from the command and does not need. kept is one more descriptor to keep open. */
bool stage_part_from_command(const struct stage *stage, int kept);
/* Then makes the calling process ready to answer calls. */
bool stage_become_monitor(struct stage *stage);
void stage_forget_secrets(const struct plan *plan);
/* Removes what the launch and the command have left on the host, once the last process has ended. */
void stage_clear(const struct stage *stage);
