#include "monitor/sockets/ip.h"

#include "monitor/names/directory.h"
#include "monitor/sockets/loopback.h"
#include "monitor/sockets/named.h"
#include "monitor/sockets/refused.h"
#include "monitor/violation.h"
#include "plan/network.h"

#include <errno.h>

/* Port 0 lets the kernel choose. A rule allows that by naming port 0, or whatever the kernel could choose. */
static bool may_bind(const struct plan *plan, const struct endpoint *endpoint)
{
    return endpoint_allowed(&plan->policy->binds, endpoint) ||
           (endpoint->port == 0 && endpoint_range_allowed(&plan->policy->binds, endpoint, plan->network.ephemeral));
}

/* Go binds these to find out whether IPv6 works, and else serves IPv4 only. Listening there is still refused. */
static bool is_ipv6_probe(const struct held_socket *held, const struct endpoint *endpoint)
{
    const struct endpoint usual = endpoint_on_loopback(endpoint);

    return held->domain == AF_INET6 && endpoint->port == 0 && IN6_ARE_ADDR_EQUAL(&endpoint->address, &usual.address);
}

/* The promises, and the rules of --connect and --bind. */
static long judge_by_rules(struct request *request, const struct held_socket *held, const struct endpoint *endpoint,
                           enum address_use use)
{
    const struct plan *plan = request->plan;
    /* Sending would give a datagram socket such a port anyway. musl's resolver asks for one. */
    const bool is_reply_port = use == USE_BIND && endpoint->port == 0 && held->type != SOCK_STREAM;

    if (plan_resolves_names(plan) && (is_reply_port || (use != USE_BIND && endpoint->port == DNS_PORT)))
        return 0;
    /* getaddrinfo connects a datagram socket to each address that it found, only to sort them. */
    if (!plan_holds(plan, P(INET)) && plan_holds(plan, P(DNS)) && held->type != SOCK_STREAM && use == USE_CONNECT)
        return -EACCES;
    if (!plan_holds(plan, P(INET)))
        return report_violation(request, P(INET), endpoint_text(endpoint).text);
    if (!policy_has_endpoints(plan->policy) || is_reply_port ||
        (!network_has_port_rules(plan) && !socket_was_handed(plan, held)))
        return 0;
    if (use == USE_BIND ? is_ipv6_probe(held, endpoint) || may_bind(plan, endpoint)
                        : endpoint_allowed(&plan->policy->connects, endpoint))
        return 0;
    return refuse_endpoint(request, traffic_of(held, endpoint, use, CURE_RULE), EACCES);
}

enum {
    NOT_BY_NAME = 1
};

static long refuse_by_name(struct request *request, struct traffic traffic, const struct routes *known)
{
    /* libc connects a datagram socket to each address that it was given, only to sort them. */
    if (known != NULL && !traffic.is_tcp && traffic.use == USE_CONNECT)
        return -EACCES;
    if (known != NULL && traffic.is_tcp) {
        traffic.name = known->name.text;
        return refuse_endpoint(request, traffic, EACCES);
    }
    traffic.reason = known != NULL ? "name rules are for TCP" : "no allowed name leads there";
    if (request->plan->policy->loopback) /* where a rule for the address would not lead out */
        traffic.cure = CURE_NONE;
    return refuse_endpoint(request, traffic, EACCES);
}

/* The private loopback, where nobody listens, is no place that the rule's author can have meant. */
static long judge_withheld(struct request *request, const struct held_socket *held, struct traffic traffic)
{
    struct host_name name;

    if (!directory_withholds(request->plan, &traffic.endpoint, &name))
        return NOT_BY_NAME;
    traffic.name = name.text;
    traffic.reason = "a wildcard opens no loopback address";
    const int refusal = refuse_endpoint(request, traffic, ECONNREFUSED);
    return loopback_governs(request->plan, held) ? refusal : NOT_BY_NAME;
}

/* musl connects here to learn whether the host has this IP version, and gives up at an error that it does not expect.
 */
static bool is_version_probe(const struct held_socket *held, const struct endpoint *endpoint, enum address_use use)
{
    return held->type == SOCK_DGRAM && use == USE_CONNECT && endpoint->port == UINT16_MAX &&
           endpoint_is_loopback(endpoint);
}

/* Comes before the other rules, so that neither dns nor a rule for port 53 lets a query out. */
static long judge_by_names(struct request *request, const struct held_socket *held, struct address *address,
                           const struct endpoint *endpoint, enum address_use use)
{
    const struct plan *plan = request->plan;
    const bool is_private = plan->policy->loopback && !lies_outside(endpoint, use) && !socket_was_handed(plan, held);
    const bool is_direct = !plan->policy->loopback && endpoint_allowed(&plan->policy->connects, endpoint);
    /* One that was handed in stays in the host's network, where the monitor has no door. */
    const bool can_turn = !plan->namespaces.network || !socket_was_handed(plan, held);
    const struct traffic traffic = traffic_of(held, endpoint, use, CURE_RULE);
    struct routes routes;

    if (!plan_holds(plan, P(INET) | P(DNS)) || (is_private && loopback_is_inside(held, endpoint)))
        return NOT_BY_NAME;
    if (endpoint->port == DNS_PORT || (!is_direct && is_version_probe(held, endpoint, use)))
        return can_turn ? named_turn(request, held, address, use)
                        : refuse_address(request, held, address, use, "a query on an inherited socket", EACCES);
    if (!plan_holds(plan, P(INET)) || !can_turn)
        return NOT_BY_NAME;
    const enum standing standing = directory_find(plan, endpoint, &routes);
    if (is_direct && traffic.is_tcp && !request->may_block)
        tell_connection(caller_of(request), standing != ADDRESS_UNKNOWN ? routes.name.text : NULL, endpoint);
    if (!is_direct && traffic.is_tcp && standing == ADDRESS_OPEN)
        return named_turn(request, held, address, use);
    if (is_private && traffic.is_tcp && standing == ADDRESS_CLOSED)
        return judge_withheld(request, held, traffic);
    if (is_direct || is_private ||
        (socket_was_handed(plan, held) && endpoint_allowed(&plan->policy->connects, endpoint)))
        return NOT_BY_NAME;
    return refuse_by_name(request, traffic, standing != ADDRESS_UNKNOWN ? &routes : NULL);
}

/* An address that the kernel would not take for this socket gets the kernel's error. */
static int check_form(const struct held_socket *held, const struct address *address, enum address_use use)
{
    const int family = address->bytes.ss_family;
    const size_t shortest =
        held->domain == AF_INET ? sizeof(struct sockaddr_in) : offsetof(struct sockaddr_in6, sin6_scope_id);

    if (held->domain == AF_INET6 && held->type == SOCK_DGRAM && use != USE_BIND && family == AF_INET)
        return address->length < sizeof(struct sockaddr_in) ? -EINVAL : 0;
    if (address->length < shortest)
        return -EINVAL;
    return family == held->domain || family == AF_UNSPEC ? 0 : -EAFNOSUPPORT;
}

long ip_judge(struct request *request, const struct held_socket *held, struct address *address, enum address_use use)
{
    struct endpoint endpoint;
    long refusal = check_form(held, address, use);

    if (refusal != 0 || !address_endpoint(held, address, &endpoint))
        return refusal != 0 ? refusal : -EINVAL;
    if (request->plan->policy->names.count > 0 && use != USE_BIND &&
        (refusal = judge_by_names(request, held, address, &endpoint, use)) != NOT_BY_NAME)
        return refusal;
    refusal = judge_by_rules(request, held, &endpoint, use);
    if (refusal != 0)
        return refusal;
    if (loopback_governs(request->plan, held))
        return loopback_judge(request, held, address, endpoint, use);
    if (request->plan->namespaces.network && request->plan->network.limits_ip && lies_outside(&endpoint, use) &&
        !socket_was_handed(request->plan, held))
        (void)refuse_endpoint(request, traffic_of(held, &endpoint, use, CURE_HOST_NET), 0); /* the kernel will */
    return 0;
}

bool ip_may_listen(const struct plan *plan, const struct held_socket *held)
{
    const struct port_range ephemeral = plan->network.ephemeral;
    struct endpoint own;

    if (!plan->in_capmode && !network_has_port_rules(plan))
        return true;
    if (!endpoint_of(held, &own))
        return false;
    if (own.port != 0 && socket_was_handed(plan, held))
        return true;
    /* bind refused every port that no rule names, so one in this range was the kernel's choice. */
    const bool was_chosen = own.port >= ephemeral.first && own.port <= ephemeral.last;
    return !plan->in_capmode &&
           (may_bind(plan, &own) ||
            (was_chosen && endpoint_allowed(&plan->policy->binds, &(struct endpoint){own.address, 0})));
}
