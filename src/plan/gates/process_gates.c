#include "plan/gates/process_gates.h"

#include <errno.h>

void set_process_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool is_privileged = plan->kept_capabilities != 0 || plan->host.has_mixed_ids;

    ask_if(setter, TOPIC_SIGNAL, plan->in_capmode && plan->host.landlock_abi < ABI_SCOPES, REFUSE(EPERM));
    ask_if(setter, TOPIC_STEER, plan->is_veiled, REFUSE(EPERM));
    ask_if(setter, TOPIC_PROCESS, plan->in_capmode, REFUSE(EPERM));
    refuse_if(setter, TOPIC_TRACE, plan->host.landlock_abi == 0, EPERM);
    refuse_if(setter, TOPIC_ATTACH, plan->host.landlock_abi == 0, EPERM);
    /*
     * The monitor acts for the command, so it must hear when the command gives up privilege. And a user namespace
     * would refuse another user's id with EINVAL, where programs expect EPERM.
     */
    ask_if(setter, TOPIC_IDENTITY, is_privileged || plan->namespaces.user, ALLOW);
    ask_if(setter, TOPIC_UMASK, gates_hear_creation(setter->gates), ALLOW);
    ask_if(setter, TOPIC_QUEUE_NAME, plan->is_veiled || plan->is_pledged, ALLOW);
    ask_if(setter, TOPIC_WAIT_ALL, plan->supervision == NULL, ALLOW);
    /* The kernel refuses this too, but only while ours lives. The newest listener would get our calls to answer. */
    refuse_if(setter, TOPIC_OWN_LISTENER, plan->has_monitor, EBUSY);
    ask_if(setter, TOPIC_OWN_LANDLOCK, true, ALLOW);
    ask_if(setter, TOPIC_MARK, true, plan->is_veiled ? REFUSE(EPERM) : ALLOW);
    /* Where the ruleset cannot be borrowed later, the monitor must make it. */
    ask_if(setter, TOPIC_OWN_RULESET, !plan->host.can_borrow_fds, ALLOW);
    ask_if(setter, TOPIC_DUMPABLE,
           !plan->namespaces.user && !(plan->host.capabilities.permitted & CAPABILITY(SYS_PTRACE)), ALLOW);
    refuse_if(setter, TOPIC_ASK_MONITORED, setter->plan->has_monitor, 0);
}
