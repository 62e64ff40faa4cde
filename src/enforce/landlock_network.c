#include "enforce/landlock_network.h"

enum {
    MOST_UDP_PORTS = 1024
};

static bool allow_port(const struct ruleset *ruleset, uint64_t rights, unsigned port)
{
    return syscall(SYS_landlock_add_rule, ruleset->fd, RULE_PORT, &(struct port_rule){rights, port}, 0) == 0 ||
           fail_errno("cannot allow port %u", port);
}

static bool allow_ports(const struct ruleset *ruleset, uint64_t rights, const endpoint_rules *rules)
{
    FOR_EACH (const struct endpoint_rule, rule, *rules)
        for (unsigned port = rule->first_port; port <= rule->last_port; port++)
            if (!allow_port(ruleset, rights, port))
                return false;
    return true;
}

static bool allow_endpoints(const struct ruleset *ruleset, uint64_t connecting, uint64_t binding)
{
    const struct plan *plan = ruleset->plan;

    return (!plan_resolves_names(plan) || allow_port(ruleset, connecting, DNS_PORT)) &&
           allow_ports(ruleset, connecting, &plan->policy->connects) &&
           allow_ports(ruleset, binding, &plan->policy->binds);
}

bool landlock_allow_network(const struct ruleset *ruleset)
{
    const uint64_t handled = ruleset->handled.network;

    /* Where the monitor makes every connection, the command itself needs no TCP port at all. */
    if ((handled & TCP_BIND) && ruleset->plan->network.access == SOCKETS_UNHELD &&
        !allow_endpoints(ruleset, TCP_CONNECT, TCP_BIND))
        return false;
    /* A first send binds port 0. */
    return !(handled & UDP_BIND) || (allow_port(ruleset, UDP_BIND, 0) && allow_endpoints(ruleset, UDP_SEND, UDP_BIND));
}

static size_t count_ports(const endpoint_rules *rules)
{
    size_t count = 0;

    FOR_EACH (const struct endpoint_rule, rule, *rules)
        count += 1U + rule->last_port - rule->first_port;
    return count;
}

/* Each port takes a call at the launch, and on a loopback or behind name rules they are not known before. */
static bool can_list_udp_ports(const struct plan *plan)
{
    const struct policy *policy = plan->policy;

    return !plan->network.loopback_by_monitor && policy->names.count == 0 &&
           count_ports(&policy->connects) + count_ports(&policy->binds) <= MOST_UDP_PORTS;
}

uint64_t landlock_network_rights(const struct plan *plan)
{
    const int abi = plan->host.landlock_abi;

    if (abi < ABI_TCP || !(plan->network.limits_ip || plan->in_capmode))
        return 0;
    return TCP_BIND | TCP_CONNECT | (abi >= ABI_UDP && can_list_udp_ports(plan) ? UDP_BIND | UDP_SEND : 0U);
}

uint64_t landlock_scopes(const struct plan *plan)
{
    const bool notifies_by_abstract_name = plan->notify_socket != NULL && plan->notify_socket[0] == '@';

    if (plan->host.landlock_abi < ABI_SCOPES || !plan->is_veiled)
        return 0;
    return SCOPE_SIGNALS | (notifies_by_abstract_name ? 0U : SCOPE_ABSTRACT_SOCKETS);
}
