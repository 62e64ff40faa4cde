#include "plan/gates/socket_gates.h"

#include <errno.h>

static bool is_handed_roaming_socket(const struct plan *plan)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->can_roam)
            return true;
    return false;
}

void set_socket_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool has_unix = plan_holds(plan, P(UNIX));
    const bool has_peers = has_unix || plan_is_handed(plan, S_IFSOCK); /* descriptors could cross the sandbox's edge */
    const bool handed_could_roam = is_handed_roaming_socket(plan) && (plan->is_veiled || !has_unix);
    const bool addresses = plan->network.limits_ip || (plan->is_veiled && has_unix) || handed_could_roam ||
                           plan->network.relays_notifications;
    const bool pair_could_roam = plan_holds(plan, SOCKET_PROMISES) && !has_unix;
    const uint32_t unchecked_address = plan->network.limits_ip || handed_could_roam ? REFUSE(EACCES) : ALLOW;

    /* With no monitor to judge where a unix socket connects, a veil allows none that could. */
    refuse_if(setter, TOPIC_UNIX_SOCKET, plan->is_veiled && !setter->plan->has_monitor, EACCES);
    setter->gates->promised[TOPIC_NSS_SOCKET] = setter->gates->promised[TOPIC_UNIX_SOCKET];
    ask_if(setter, TOPIC_DATAGRAM_PAIR, pair_could_roam && !addresses, REFUSE(EACCES));
    refuse_if(setter, TOPIC_DATAGRAM_PAIR, !setter->plan->has_monitor && (plan->is_veiled || !has_unix), EACCES);

    ask_if(setter, TOPIC_CONNECT, addresses, unchecked_address);
    ask_if(setter, TOPIC_BIND, plan->network.limits_ip || (plan->is_veiled && has_unix), unchecked_address);
    ask_if(setter, TOPIC_LISTEN, plan->network.limits_ip || plan->in_capmode, REFUSE(EACCES));
    const bool send_matters =
        plan->network.limits_ip || plan->in_capmode || (plan->is_pledged && has_peers) || handed_could_roam;
    ask_if(setter, TOPIC_SEND, addresses || plan->is_pledged || plan->in_capmode,
           send_matters ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_RECEIVE, plan->is_pledged && (has_peers || plan_holds(plan, P(SENDFD))),
           has_peers ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_SHARED_FDS, true, ALLOW);

    refuse_if(setter, TOPIC_ODD_NET, plan->network.limits_ip, EACCES);
    refuse_if(setter, TOPIC_VSOCK, plan->network.limits_ip || plan->policy->loopback, EACCES);
}
