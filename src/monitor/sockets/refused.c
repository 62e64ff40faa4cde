#include "monitor/sockets/refused.h"

#include "monitor/names/directory.h"
#include "monitor/sockets/listeners.h"
#include "monitor/sockets/message.h"
#include "plan/network.h"

#include <errno.h>

struct traffic traffic_of(const struct held_socket *held, const struct endpoint *endpoint, enum address_use use,
                          enum endpoint_cure cure)
{
    return (struct traffic){.use = use,
                            .is_tcp = held->type == SOCK_STREAM && family_is_ip(held->domain),
                            .endpoint = *endpoint,
                            .cure = cure};
}

int refuse_endpoint(struct request *request, struct traffic traffic, int error)
{
    /* A port that is taken outside, with nobody listening, would have refused in any case. */
    if (error != ECONNREFUSED || !traffic.is_tcp || traffic.cure != CURE_HOST_NET ||
        listener_is_outside(&traffic.endpoint, SOCK_STREAM))
        tell_refused_endpoint(caller_of(request), &traffic);
    return -error;
}

int refuse_address(struct request *request, const struct held_socket *held, const struct address *address,
                   enum address_use use, const char *reason, int error)
{
    struct traffic traffic = traffic_of(held, &(struct endpoint){0}, use, CURE_NONE);
    char name[sizeof(struct sockaddr_un)] = "";

    traffic.reason = reason;
    if (!has_unix_name(address)) {
        (void)address_endpoint(held, address, &traffic.endpoint);
        return refuse_endpoint(request, traffic, error);
    }
    if (!address_path(address, name))
        for (size_t i = 0; i < address->length - NAME_OFFSET; i++)
            name[i] = (char)(name[i] == '\0' ? '@' : name[i]);
    traffic.name = name;
    return refuse_endpoint(request, traffic, error);
}

bool lies_outside(const struct endpoint *endpoint, enum address_use use)
{
    return !endpoint_is_wildcard(endpoint) && !endpoint_is_loopback(endpoint) &&
           !(use == USE_BIND && endpoint_is_multicast(endpoint));
}

/* Whether the host's loopback would take what the private one will not. What a rule decides is told of there. */
static bool misses_host(const struct request *request, const struct held_socket *held, const struct endpoint *endpoint)
{
    const struct plan *plan = request->plan;
    struct routes routes;

    if (!family_is_ip(held->domain) || !plan_holds(plan, P(INET)) ||
        (held->type != SOCK_STREAM && (held->type != SOCK_DGRAM || !plan->tells_refusals)) ||
        (network_has_port_rules(plan) && !endpoint_allowed(&plan->policy->connects, endpoint)))
        return false;
    if (plan->policy->names.count > 0 &&
        (endpoint->port == DNS_PORT || directory_find(plan, endpoint, &routes) == ADDRESS_OPEN ||
         (held->type == SOCK_STREAM && directory_withholds(plan, endpoint, &routes.name))))
        return false;
    return listener_is_outside(endpoint, held->type) && !listener_is_beside(request->tid, endpoint, held->type);
}

void note_private_refusal(struct request *request, enum address_use use)
{
    const struct plan *plan = request->plan;
    struct endpoint endpoint;

    if (!plan->namespaces.network || request->may_block || request_missing(request) != 0)
        return;
    HELD struct held_socket held = {.fd = -1};
    MESSAGE(message);
    struct address *address = &message.address;
    if ((use == USE_SEND ? message_read_address(request, 0, &message)
                         : address_read(request, request->arguments[1], request->arguments[2], address)) != 0 ||
        !endpoint_from(&address->bytes, address->length, address->bytes.ss_family, &endpoint))
        return;
    const bool is_outside = lies_outside(&endpoint, use);
    if ((is_outside ? !plan->network.limits_ip : use != USE_BIND) && socket_hold(request, &held) == 0 &&
        !socket_was_handed(plan, &held) && (is_outside || misses_host(request, &held, &endpoint)))
        (void)refuse_endpoint(request, traffic_of(&held, &endpoint, use, CURE_HOST_NET), 0);
}
