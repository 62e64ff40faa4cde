#include "plan/gates/socket_gates.h"

#include "plan/network.h"

#include <errno.h>

/* The monitor hears of a new socket if it must make it, or must know from then on that there is one of its kind. */
static void set_making_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const struct network_plan *network = &plan->network;
    const bool keeps = network->access == SOCKETS_KEPT;
    /* With no monitor to judge where a unix socket connects, there may be none that could. */
    const uint32_t unjudged = plan->limits_paths || !plan_holds(plan, P(UNIX)) ? REFUSE(EACCES) : ALLOW;

    ask_if(setter, TOPIC_UNIX_SOCKET, keeps || (network->limits_unix && !plan->has_monitor), unjudged);
    setter->gates->promised[TOPIC_NSS_SOCKET] = setter->gates->promised[TOPIC_UNIX_SOCKET];
    ask_if(setter, TOPIC_UNIX_DATAGRAMS, keeps || network->limits_unix, unjudged);
    ask_if(setter, TOPIC_DATAGRAM_PAIR, keeps || network->limits_unix, unjudged);
    ask_if(setter, TOPIC_IP_SOCKET, keeps || network->loopback_by_monitor, ALLOW);
    ask_if(setter, TOPIC_IP_DATAGRAMS, keeps || network->limits_ip || plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_UDP_LITE, keeps || network->loopback_by_monitor, ALLOW);
    refuse_if(setter, TOPIC_UDP_LITE, network_has_port_rules(plan), EACCES);
    ask_if(setter, TOPIC_ROUTE_SOCKET, keeps || !plan_holds(plan, P(INET) | P(DNS)), ALLOW);
    ask_if(setter, TOPIC_NETLINK_SOCKET, keeps, ALLOW);
    ask_if(setter, TOPIC_ODD_NET, keeps, ALLOW);
    ask_if(setter, TOPIC_VSOCK, keeps, ALLOW);
    refuse_if(setter, TOPIC_ODD_NET, network->limits_ip, EACCES);
    refuse_if(setter, TOPIC_VSOCK, network->limits_ip || plan->policy->loopback, EACCES);
}

static void set_address_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const struct network_plan *network = &plan->network;
    const bool keeps = network->access == SOCKETS_KEPT;
    const bool handed_could_roam = network->is_handed_roaming_socket && network->limits_unix;
    const uint32_t unjudged = network->limits_ip || handed_could_roam ? REFUSE(EACCES) : ALLOW;
    /* Where the monitor makes no files, Landlock and the mounts decide on a socket's file too. */
    const bool limits_unix_names = !plan_holds(plan, P(UNIX)) || network->closes_abstract ||
                                   (plan->limits_paths && gates_hear_creation(setter->gates));

    ask_if(setter, TOPIC_CONNECT, network->limits_ip || network->limits_unix, unjudged);
    ask_if(setter, TOPIC_BIND, network->limits_ip || limits_unix_names || keeps, network->limits_ip ? unjudged : ALLOW);
    ask_if(setter, TOPIC_LISTEN, network->limits_ip || plan->in_capmode || keeps, REFUSE(EACCES));

    const bool has_peers = plan_holds(plan, P(UNIX)) || plan_is_handed(plan, S_IFSOCK); /* beyond the sandbox's edge */
    const bool send_matters = unjudged != ALLOW || plan->in_capmode || (plan->is_pledged && has_peers);
    ask_if(setter, TOPIC_SEND, network->limits_ip || network->limits_unix || plan->is_pledged || plan->in_capmode,
           send_matters ? REFUSE(EACCES) : ALLOW);
    /* Only a process outside could send what the sandbox did not have, so recvfd needs no judge. */
    ask_if(setter, TOPIC_RECEIVE, !plan_holds(plan, P(RECVFD)) && (has_peers || plan_holds(plan, P(SENDFD))),
           has_peers ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_PEER, plan->policy->names.count > 0, ALLOW);
    ask_if(setter, TOPIC_RECEIVE, plan->policy->names.count > 0 && plan->has_monitor, ALLOW);
}

/* The namespace refuses by itself. The monitor only tells of it. */
static void hear_private_network(const struct setter *setter)
{
    static const enum topic topics[] = {TOPIC_CONNECT, TOPIC_CONNECT_IP, TOPIC_BIND, TOPIC_BIND_IP, TOPIC_SEND};
    const struct plan *plan = setter->plan;

    for (size_t i = 0; i < COUNT(topics); i++)
        ask_if(setter, topics[i], plan->tells_refusals && plan->namespaces.network && plan->has_monitor, ALLOW);
}

void set_socket_gates(const struct setter *setter)
{
    set_making_gates(setter);
    set_address_gates(setter);
    if (!setter->plan->network.has_stand_ins) {
        setter->gates->promised[TOPIC_CONNECT_IP] = setter->gates->promised[TOPIC_CONNECT];
        setter->gates->promised[TOPIC_BIND_IP] = setter->gates->promised[TOPIC_BIND];
    }
    hear_private_network(setter);
    ask_if(setter, TOPIC_CREDENTIALS, setter->plan->network.limits_unix, ALLOW);
    ask_if(setter, TOPIC_SHARED_FDS, true, ALLOW);
}

void set_socket_appeals(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    struct gates *gates = setter->gates;

    /* getifaddrs and getaddrinfo ask by netlink. Changing anything there takes a capability that these do not keep. */
    if (plan_holds(plan, P(INET) | P(DNS)))
        gates->appeal[TOPIC_ROUTE_SOCKET] = gates->promised[TOPIC_ROUTE_SOCKET];
    if (!plan->has_monitor || !plan_holds(plan, P(STDIO)))
        return;
    if (!plan_holds(plan, P(INET) | P(DNS)))
        gates->appeal[TOPIC_ROUTE_SOCKET] = gates->appeal[TOPIC_IP_DATAGRAMS] = ASK;
    /* A unix socket is judged when it is given an address, and that may be the system log's. */
    gates->appeal[TOPIC_UNIX_SOCKET] = gates->appeal[TOPIC_UNIX_DATAGRAMS] = ASK;
    gates->appeal[TOPIC_CONNECT] = gates->appeal[TOPIC_CONNECT_IP] = ASK;
    /* With other sockets at hand, libc's frequent tries for nscd are simply refused. */
    if (!plan_holds(plan, SOCKET_PROMISES))
        gates->appeal[TOPIC_NSS_SOCKET] = ALLOW;
}
