#include "monitor/sockets/refused.h"

#include "monitor/sockets/message.h"

struct traffic traffic_of(const struct held_socket *held, const struct endpoint *endpoint, enum address_use use,
                          enum endpoint_cure cure)
{
    static const enum endpoint_use uses[] = {
        [USE_CONNECT] = ENDPOINT_CONNECT, [USE_SEND] = ENDPOINT_SEND, [USE_BIND] = ENDPOINT_BIND};

    return (struct traffic){.use = uses[use],
                            .is_tcp = held->type == SOCK_STREAM && family_is_ip(held->domain),
                            .endpoint = *endpoint,
                            .cure = cure};
}

int refuse_endpoint(struct request *request, struct traffic traffic, int error)
{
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

void note_private_refusal(struct request *request, enum address_use use)
{
    const struct plan *plan = request->plan;
    struct endpoint endpoint;

    if (!plan->namespaces.network || plan->network.limits_ip || request->may_block || request_missing(request) != 0)
        return;
    HELD struct held_socket held = {.fd = -1};
    MESSAGE(message);
    struct address *address = &message.address;
    if ((use == USE_SEND ? message_read_address(request, 0, &message)
                         : address_read(request, request->arguments[1], request->arguments[2], address)) == 0 &&
        endpoint_from(&address->bytes, address->length, address->bytes.ss_family, &endpoint) &&
        lies_outside(&endpoint, use) && socket_hold(request, &held) == 0 && !socket_was_handed(plan, &held))
        (void)refuse_endpoint(request, traffic_of(&held, &endpoint, use, CURE_HOST_NET), 0);
}
