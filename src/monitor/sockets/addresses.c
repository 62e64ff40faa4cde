#include "monitor/sockets/addresses.h"

#include "base/kernel.h"
#include "base/text.h"
#include "monitor/files/socket_files.h"
#include "monitor/sockets/abstract.h"
#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

static bool is_ip(int family)
{
    return family == AF_INET || family == AF_INET6;
}

bool addresses_matter(const struct plan *plan, const struct held_socket *held)
{
    if (plan->in_capmode)
        return true;
    if (held->domain == AF_UNIX)
        return plan->is_veiled || !plan_holds(plan, P(UNIX)) || plan->network.relays_notifications;
    return is_ip(held->domain) ? plan->network.limits_ip || !plan_holds(plan, P(INET))
                               : !plan_holds(plan, SOCKET_PROMISES);
}

static bool spells_service_manager(const struct plan *plan, const struct address *address)
{
    const char *name = plan->notify_socket;
    char path[sizeof(struct sockaddr_un)];

    if (name == NULL || !has_unix_name(address))
        return false;
    if (address_path(address, path))
        return strcmp(path, name) == 0;
    return name[0] == '@' && strlen(name) == address->length - NAME_OFFSET &&
           memcmp(name + 1, unix_name(address) + 1, strlen(name + 1)) == 0;
}

bool socket_leads_to_service_manager(const struct plan *plan, const struct held_socket *held)
{
    struct address peer = {.length = sizeof peer.bytes};

    return plan->notify_socket != NULL && held->type == SOCK_DGRAM &&
           getpeername(held->fd, (struct sockaddr *)&peer.bytes, &peer.length) == 0 &&
           spells_service_manager(plan, &peer);
}

bool is_name_service(const char *path)
{
    static const char *const places[] = {"/var/run/nscd/",        "/run/nscd/",
                                         "/run/systemd/userdb/",  "/run/systemd/resolve/",
                                         "/run/systemd/machine/", "/var/lib/sss/pipes/"};

    for (size_t i = 0; i < COUNT(places); i++)
        if (starts_with(path, places[i]))
            return true;
    return false;
}

/* Port 0 lets the kernel choose, so a rule must allow whatever it could choose. */
static bool may_bind_any_port(const struct plan *plan, struct endpoint endpoint)
{
    for (endpoint.port = FIRST_EPHEMERAL_PORT; endpoint.port <= LAST_EPHEMERAL_PORT; endpoint.port++)
        if (!endpoint_allowed(&plan->policy->binds, &endpoint))
            return false;
    return true;
}

/* Go binds these to find out whether IPv6 works, and else serves IPv4 only. Listening there is still refused. */
static bool is_ipv6_probe(const struct held_socket *held, const struct endpoint *endpoint)
{
    const struct in6_addr *address = &endpoint->address;

    return held->domain == AF_INET6 &&
           (IN6_IS_ADDR_LOOPBACK(address) ||
            (IN6_IS_ADDR_V4MAPPED(address) && address->s6_addr32[3] == htonl(INADDR_LOOPBACK)));
}

static long judge_ip(struct request *request, const struct held_socket *held, const struct address *address,
                     enum address_use use)
{
    const struct plan *plan = request->plan;
    const struct policy *policy = plan->policy;
    struct endpoint endpoint;

    if (!address_endpoint(held, address, &endpoint))
        return is_ip(address->bytes.ss_family) ? -EINVAL : -EAFNOSUPPORT;
    /* Sending would give a datagram socket such a port anyway. musl's resolver asks for one. */
    const bool is_reply_port = use == USE_BIND && endpoint.port == 0 && held->type != SOCK_STREAM;
    if (plan_resolves_names(plan) && (is_reply_port || (use != USE_BIND && endpoint.port == DNS_PORT)))
        return 0;
    /* getaddrinfo connects a datagram socket to each address that it found, only to sort them. */
    if (!plan_holds(plan, P(INET)) && plan_holds(plan, P(DNS)) && held->type != SOCK_STREAM && use == USE_CONNECT)
        return -EACCES;
    if (!plan_holds(plan, P(INET)))
        return report_violation(request, P(INET), endpoint_text(&endpoint).text);
    if (!policy_has_endpoints(policy) || is_reply_port)
        return 0;
    if (use == USE_BIND && endpoint.port == 0)
        return is_ipv6_probe(held, &endpoint) || may_bind_any_port(plan, endpoint) ? 0 : -EACCES;
    return endpoint_allowed(use == USE_BIND ? &policy->binds : &policy->connects, &endpoint) ? 0 : -EACCES;
}

static long judge_path(struct request *request, struct address *address, const char *path)
{
    const char *service_manager = request->plan->notify_socket;
    char canonical[PATH_MAX];
    const int anchor = socket_file_find(request, path, canonical);

    if (anchor < 0)
        return anchor;
    address->anchor = anchor;
    address->is_service_manager = service_manager != NULL && strcmp(canonical, service_manager) == 0;
    const struct fd_link link = fd_link(address->anchor);
    address->length = (socklen_t)(NAME_OFFSET + strlen(link.path) + 1);
    memcpy((char *)&address->bytes + NAME_OFFSET, link.path, strlen(link.path) + 1);
    return 0;
}

static long judge_abstract(struct request *request, const struct held_socket *held, struct address *address)
{
    address->is_service_manager = spells_service_manager(request->plan, address);
    if (address->is_service_manager || !request->plan->is_veiled || abstract_is_inside(request, held, address))
        return 0;
    return held->fd < 0 && request->plan->host.landlock_abi >= ABI_SCOPES ? 0 : -EPERM;
}

static void turn_to_relay(struct request *request, struct address *address)
{
    const struct unix_name *relay = &request->monitor->relay;

    address->is_service_manager = false; /* we send it ourselves, in either case */
    if (request_caller(request) != NULL && request->caller.pid == (pid_t)request->monitor->values.self) {
        memcpy(&address->bytes, &relay->address, relay->length);
        address->length = relay->length;
    }
}

static long judge_unix(struct request *request, const struct held_socket *held, struct address *address,
                       enum address_use use)
{
    char path[sizeof(struct sockaddr_un)];
    const bool has_path = address_path(address, path);

    if (!plan_holds(request->plan, P(UNIX)))
        return has_path && is_name_service(path) ? -ENOENT : report_violation(request, P(UNIX), has_path ? path : NULL);
    if (use == USE_BIND)
        return 0;
    if (!has_unix_name(address))
        return -EINVAL;
    const long refusal = has_path ? judge_path(request, address, path) : judge_abstract(request, held, address);
    if (refusal == 0 && address->is_service_manager && request->plan->network.relays_notifications)
        turn_to_relay(request, address);
    return refusal;
}

long address_judge(struct request *request, const struct held_socket *held, struct address *address,
                   enum address_use use)
{
    const struct plan *plan = request->plan;
    const int domain = held->domain;

    if (!plan_holds(plan, SOCKET_PROMISES) && domain != AF_UNIX && !is_ip(domain))
        return report_violation(request, promise_for_family(domain), NULL);
    if (plan->in_capmode && plan_holds(plan, SOCKET_PROMISES))
        return -EPERM;
    if (use == USE_CONNECT && address->bytes.ss_family == AF_UNSPEC)
        return 0; /* which only dissolves the connection */
    if (domain == AF_UNIX)
        return judge_unix(request, held, address, use);
    return is_ip(domain) ? judge_ip(request, held, address, use) : 0;
}
