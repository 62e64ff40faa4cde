#include "enforce/landlock_network.h"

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

/* Where the monitor makes every connection, the command itself needs no port at all. */
bool landlock_allow_network(const struct ruleset *ruleset)
{
    const struct plan *plan = ruleset->plan;

    if (ruleset->handled.network == 0 || plan->network.access != SOCKETS_UNHELD)
        return true;
    return (!plan_resolves_names(plan) || allow_port(ruleset, TCP_CONNECT, DNS_PORT)) &&
           allow_ports(ruleset, TCP_CONNECT, &plan->policy->connects) &&
           allow_ports(ruleset, TCP_BIND, &plan->policy->binds);
}

uint64_t landlock_network_rights(const struct plan *plan)
{
    return plan->host.landlock_abi >= ABI_TCP && (plan->network.limits_ip || plan->in_capmode) ? TCP_BIND | TCP_CONNECT
                                                                                               : 0;
}

uint64_t landlock_scopes(const struct plan *plan)
{
    const bool notifies_by_abstract_name = plan->notify_socket != NULL && plan->notify_socket[0] == '@';

    if (plan->host.landlock_abi < ABI_SCOPES || !plan->is_veiled)
        return 0;
    return SCOPE_SIGNALS | (notifies_by_abstract_name ? 0U : SCOPE_ABSTRACT_SOCKETS);
}
