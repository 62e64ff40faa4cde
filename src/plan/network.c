#include "plan/network.h"

#include "base/clock.h"
#include "base/text.h"
#include "plan/verdict.h"

#include <netdb.h>
#include <resolv.h>
#include <string.h>

void network_read_policy(struct plan *plan)
{
    plan->network.limits_ip =
        policy_has_endpoints(plan->policy) || (plan_holds(plan, P(DNS)) && !plan_holds(plan, P(INET)));
}

bool network_has_port_rules(const struct plan *plan)
{
    const struct policy *policy = plan->policy;

    return policy->connects.count + policy->binds.count > 0 || policy->skips_bind ||
           (policy_has_endpoints(policy) && !policy->loopback);
}

bool network_limits_family(const struct plan *plan, int family)
{
    if (plan->in_capmode)
        return true;
    if (family == AF_UNIX)
        return plan->network.limits_unix;
    return family_is_ip(family) ? plan->network.limits_ip || !plan_holds(plan, P(INET))
                                : !plan_holds(plan, SOCKET_PROMISES);
}

/* A new network namespace starts with the kernel's default, whatever the host's is. */
static struct port_range ephemeral_ports(const struct plan *plan)
{
    const struct port_range usual = {32768, 60999};
    char text[sizeof "65535\t65535\n"];
    const char *rest = text;
    uint64_t first, last;

    if (plan->namespaces.network || (plan->policy->binds.count == 0 && !plan->is_learning) ||
        !read_text("/proc/sys/net/ipv4/ip_local_port_range", text, sizeof text) ||
        !scan_number(&rest, UINT16_MAX, &first))
        return usual;
    rest += strspn(rest, " \t");
    return scan_number(&rest, UINT16_MAX, &last) ? (struct port_range){(uint16_t)first, (uint16_t)last} : usual;
}

static void examine_handed(struct plan *plan)
{
    struct network_plan *network = &plan->network;

    FOR_EACH (const struct handed_fd, handed, plan->handed) {
        if (handed->type != S_IFSOCK)
            continue;
        const int type = socket_option(handed->fd, SO_TYPE);
        network->is_handed_roaming_socket |= handed->can_roam;
        network->is_handed_unix_datagrams |= handed->is_unix_socket && type == SOCK_DGRAM;
        network->is_handed_other_datagrams |= !handed->is_unix_socket && type != SOCK_STREAM;
    }
}

/* A socket that the monitor made would belong to the host's network, so it keeps none for a private one. */
static enum socket_access possible_access(const struct plan *plan)
{
    if (!plan->has_monitor)
        return SOCKETS_UNHELD;
    if (plan->host.can_borrow_fds)
        return SOCKETS_BORROWED;
    return plan->namespaces.network || plan->is_learning ? SOCKETS_UNHELD : SOCKETS_KEPT;
}

static void choose_mechanisms(struct plan *plan)
{
    struct network_plan *network = &plan->network;

    network->access = possible_access(plan);
    network->loopback_by_monitor = plan->policy->loopback && !plan->namespaces.network && plan->has_monitor;
    if (network->loopback_by_monitor) {
        network->limits_ip = true;
        /* The one could untie a socket from the loopback interface, and the other would change the host's network. */
        plan->kept_capabilities &= ~(CAPABILITY(NET_RAW) | CAPABILITY(NET_ADMIN));
    }
    network->relays_notifications = plan->supervision != NULL && plan->notify_socket != NULL &&
                                    network->access != SOCKETS_UNHELD && !plan->is_learning;
    /* A socket looks names up in the network where it was made, so one that was handed in still sees the host's. */
    network->closes_abstract = network->loopback_by_monitor ||
                               (plan->is_veiled && (!plan->namespaces.network || network->is_handed_roaming_socket));
    network->limits_unix = plan->limits_paths || network->closes_abstract || network->relays_notifications ||
                           !plan_holds(plan, P(UNIX)) || plan->policy->names.count > 0;
    network->has_stand_ins = plan->has_monitor && !plan_holds(plan, P(UNIX)) && plan_holds(plan, SOCKET_PROMISES) &&
                             !network->limits_ip && !plan->in_capmode && !network->is_handed_roaming_socket;
    if (network->access == SOCKETS_KEPT && (network->has_stand_ins || (!network->limits_unix && !network->limits_ip)))
        network->access = SOCKETS_UNHELD;
}

static bool could_write(const struct plan *plan, const char *canonical, letter_set letters)
{
    struct stat status;

    return (!plan->limits_paths || (verdict_at(&plan->paths, canonical).letters & letters)) &&
           (faccessat(AT_FDCWD, canonical, W_OK, AT_EACCESS) == 0 ||
            (stat(canonical, &status) == 0 && status.st_uid == plan->host.uid));
}

static bool could_change(const struct plan *plan, const char *path)
{
    struct resolved resolved;
    char parent[PATH_MAX];

    if (!plan_holds(plan, P(WPATH) | P(CPATH)))
        return false;
    if (!path_resolve(NULL, path, &resolved, NULL))
        return could_write(plan, "/etc", LETTER_C);
    path_parent(parent, resolved.path);
    return could_write(plan, resolved.path, LETTER_W | LETTER_C) || could_write(plan, parent, LETTER_C) ||
           could_write(plan, "/etc", LETTER_C);
}

/* A command that could write these files could point an allowed name anywhere, or send the queries there. */
static bool freeze(const struct plan *plan, const char *path, const char **frozen)
{
    struct stat status = {0};

    if (!could_change(plan, path))
        return true;
    (void)stat(path, &status);
    char *text = arena_alloc((size_t)status.st_size + 2);
    if (text != NULL)
        (void)read_text(path, text, (size_t)status.st_size + 2);
    *frozen = text;
    return text != NULL;
}

static bool settle_names(struct plan *plan)
{
    struct network_plan *network = &plan->network;

    network->deadline = plan->policy->timeout == 0 ? 0 : clock_milliseconds() + plan->policy->timeout;
    return freeze(plan, _PATH_HOSTS, &network->frozen_hosts) && freeze(plan, _PATH_RESCONF, &network->frozen_resolver);
}

bool network_settle(struct plan *plan, const char *refusal, const char *obstacle)
{
    if (plan->policy->names.count > 0 && !plan->is_learning && !settle_names(plan))
        return false;
    examine_handed(plan);
    choose_mechanisms(plan);
    plan->network.ephemeral = ephemeral_ports(plan);
    if (plan->policy->loopback && !plan->namespaces.network && !plan->has_monitor &&
        !plan_lose(plan, see_check, "cannot make a private network: %s; nor can a monitor stand in, because %s",
                   refusal, obstacle))
        return false;
    if (obstacle == NULL && plan->network.access == SOCKETS_UNHELD)
        obstacle = "an outer filter refuses pidfd_getfd, which it needs in a private network";
    return obstacle == NULL || !policy_has_endpoints(plan->policy) ||
           plan_lose(plan, NULL, "--connect and --bind need a monitor, and %s", obstacle);
}
