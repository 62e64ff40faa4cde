#include "plan/network.h"

void network_read_policy(struct plan *plan)
{
    plan->network.limits_ip =
        policy_has_endpoints(plan->policy) || (plan_holds(plan, P(DNS)) && !plan_holds(plan, P(INET)));
}

bool network_settle(struct plan *plan, const char *refusal, const char *obstacle)
{
    plan->network.relays_notifications = plan->supervision != NULL && plan->notify_socket != NULL &&
                                         plan->has_monitor && plan->host.can_borrow_fds && !plan->is_learning;
    if (plan->policy->loopback && !plan->namespaces.network &&
        !plan_lose(plan, see_check, "cannot make a private network: %s", refusal))
        return false;
    if (obstacle == NULL && !plan->host.can_borrow_fds)
        obstacle = "an outer filter refuses pidfd_getfd (Docker allows it with --cap-add SYS_PTRACE)";
    return obstacle == NULL || !policy_has_endpoints(plan->policy) ||
           plan_lose(plan, NULL, "--connect and --bind need a monitor, and %s", obstacle);
}
